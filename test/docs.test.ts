import fs from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, test } from "vitest";
import { parseSettings } from "../core/settings/load.ts";
import packageJson from "../package.json" with { type: "json" };
import { PAGES, readPage, SETTINGS_EXAMPLES } from "./support/docs.ts";
import { ROOT } from "./support/sandbox.ts";

const withoutCode = (page) => readPage(page).replace(/^ *```.*?^ *```/gms, "");
const anchorsOf = (page) =>
  [...withoutCode(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );

test.each(SETTINGS_EXAMPLES)("%s: settings example %i passes the schema", (page, _, text) => {
  expect(parseSettings(text, page)).not.toEqual({});
});

test("the manual's index links to every page", () => {
  const index = "docs/README.md";
  const linked = [...withoutCode(index).matchAll(/\]\(([^)#]+)/g)].map(([, file]) => join("docs", file));
  expect(PAGES.filter((page) => page.startsWith("docs/") && page !== index && !linked.includes(page))).toEqual([]);
});

test("every package that a page installs has this version, except where the page goes back to the first release", () => {
  const named = PAGES.flatMap((page) =>
    [...readPage(page).matchAll(/cordwood[-_@](\d+\.\d+\.\d+)/g)].map(([, version]) => `${page} ${version}`),
  );
  expect(named.filter((each) => !each.endsWith(` ${packageJson.version}`))).toEqual(["docs/guides/upgrade.md 0.1.0"]);
});

describe.each(PAGES)("%s", (page) => {
  test("links only to pages and headings that exist, and names only files that do", () => {
    const links = [...withoutCode(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)];
    const broken = links.filter(([, file, anchor]) => {
      const target = file ? join(dirname(page), file) : page;
      return !fs.existsSync(join(ROOT, target)) || (anchor && !anchorsOf(target).includes(anchor));
    });
    const paths =
      withoutCode(page).match(/(?<=`)(?:agent|cli|console|core|infra|lambda|scripts|test)\/[\w./-]+(?=`)/g) ?? [];
    expect([...broken.map(([link]) => link), ...paths.filter((path) => !fs.existsSync(join(ROOT, path)))]).toEqual([]);
  });
});
