import fs from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { LAYERS, layerRules } from "../../scripts/layers.ts";
import { execute, ROOT, sandbox } from "../support/sandbox.ts";

test("biome-layers.json is up to date, and every folder has a layer", () => {
  expect(fs.readFileSync(join(ROOT, "biome-layers.json"), "utf8")).toBe(layerRules());
  for (const [top, rows] of Object.entries(LAYERS)) {
    const folders = fs.readdirSync(join(ROOT, top), { withFileTypes: true }).filter((entry) => entry.isDirectory());
    expect(folders.map(({ name }) => name).sort()).toEqual(rows.flat().sort());
  }
});

/** A sandbox with the project's linter settings. `filesReportedBy` lints it, and gives a file once for each finding. */
function lintSandbox() {
  const box = sandbox();
  for (const name of ["biome.json", "biome-layers.json", ".gitignore", "scripts/no-store-kind.grit"])
    fs.cpSync(join(ROOT, name), box.path(name));
  async function filesReportedBy(rule) {
    const lint = ["lint", "--reporter=github", "--max-diagnostics=none", "."];
    const { stdout } = await execute(join(ROOT, "node_modules/.bin/biome"), lint, { cwd: box.dir });
    const reported = [...stdout.matchAll(new RegExp(`${rule},file=([^,]+)`, "g"))];
    return reported.map(([, file]) => file.replace(`${box.dir}/`, "")).sort();
  }
  return { box, filesReportedBy };
}

test("the linter refuses every import that does not go down, also of a type or by import()", async () => {
  const { box, filesReportedBy } = lintSandbox();
  const refused = [];
  for (const [top, rows] of Object.entries(LAYERS)) {
    const rowOf = (folder) => rows.findIndex((row) => row.includes(folder));
    for (const from of rows.flat()) {
      for (const to of rows.flat().filter((other) => other !== from)) {
        const [ofType, dynamic] = ["type", "dynamic"].map((kind) => `${top}/${from}/${to}-${kind}.ts`);
        box.write(ofType, `import type { A } from "../${to}/a.ts";\nexport type B = A;\n`);
        box.write(dynamic, `export const a = await import("../${to}/a.ts");\n`);
        if (rowOf(to) >= rowOf(from)) refused.push(ofType, dynamic);
      }
    }
  }
  for (const [from, to] of [
    ["agent/jobs", "../../console/server"],
    ["agent/jobs", "../../cli"],
    ["console/web", "../server"],
    ["core/lines/words", "../../storage/store"],
  ]) {
    const name = `${from}/${to.split("/").at(-1)}-above.ts`;
    box.write(name, `export const a = await import("${to}/a.ts");\n`);
    refused.push(name);
  }
  expect(await filesReportedBy("noRestrictedImports")).toEqual(refused.sort());
});

test("the linter refuses a test of a store's kind, except in core/storage/store", async () => {
  const { box, filesReportedBy } = lintSandbox();
  const tests = [
    'archive.kind !== "directory";',
    'kind === "s3";',
    'switch (kind) { case "hdfs": }',
    "store instanceof DirectoryStore;",
    '"bucket" in archive;',
    'store.location.startsWith("s3://");',
  ];
  const refused = ["agent/jobs", "cli", "console/server", "core/reading/search", "infra", "lambda"];
  for (const folder of [...refused, "core/storage/store"]) box.write(`${folder}/a.ts`, tests.join("\n"));
  expect(await filesReportedBy("plugin")).toEqual(refused.flatMap((folder) => tests.map(() => `${folder}/a.ts`)));
});
