import fs from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, test } from "vitest";
import { COMMAND_GROUPS } from "../agent/cli/commands.ts";
import { parseSettings } from "../core/settings/load.ts";
import { ROOT, sandbox } from "./support/sandbox.ts";

const PAGES = ["README.md", ...fs.readdirSync(join(ROOT, "docs")).map((name) => `docs/${name}`)];
const read = (page) => fs.readFileSync(join(ROOT, page), "utf8");
const withoutCode = (page) => read(page).replace(/^ *```.*?^ *```/gms, "");
const anchorsOf = (page) =>
  [...withoutCode(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );
const COMMANDS = Object.values(COMMAND_GROUPS)
  .flat()
  .map(({ name }) => name);

// Other programs' YAML is marked `yml`.
const examples = PAGES.flatMap((page) =>
  [...read(page).matchAll(/^ *```yaml\n(.*?)^ *```/gms)].map(([, text], index) => [page, index + 1, text]),
);

test.each(examples)("%s: settings example %i passes the schema", (page, _, text) => {
  expect(parseSettings(text, page)).not.toEqual({});
});

describe.each(PAGES)("%s", (page) => {
  test("links only to pages and headings that exist, and names only files that do", () => {
    const links = [...withoutCode(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)];
    const broken = links.filter(([, file, anchor]) => {
      const target = file ? join(dirname(page), file) : page;
      return !fs.existsSync(join(ROOT, target)) || (anchor && !anchorsOf(target).includes(anchor));
    });
    const paths = withoutCode(page).match(/(?<=`)(?:agent|core|infra|lambda|scripts|test)\/[\w./-]+(?=`)/g) ?? [];
    expect([...broken.map(([link]) => link), ...paths.filter((path) => !fs.existsSync(join(ROOT, path)))]).toEqual([]);
  });
});

test("the settings page names every top-level key", () => {
  let keys = [];
  try {
    parseSettings("qqqqqqqq: 1", "s");
  } catch ({ message }) {
    keys = message.split("choose from ")[1].split(", ");
  }
  expect(keys).toContain("archive");
  expect(keys.filter((key) => !new RegExp(`\`${key}[\`.]|^## ${key}$`, "m").test(read("docs/settings.md")))).toEqual(
    [],
  );
});

test.each(COMMANDS)("%s is on the commands page, and its help has examples", async (name) => {
  expect(read("docs/commands.md")).toMatch(new RegExp(`\`${name}[ \`]`));
  expect((await sandbox().ok(name, "--help")).stdout).toContain(`  cordwood ${name}`);
});
