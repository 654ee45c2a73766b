import fs from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ROOT } from "../support/sandbox.ts";

const SOURCE_FOLDERS = ["agent", "cli", "console", "core", "infra", "lambda"];
const EXPORTED_TYPE = /^export (?:abstract )?(?:interface|type|class) (\w+)/gm;

test("no two source files export a type of the same name", () => {
  const files = SOURCE_FOLDERS.flatMap((folder) =>
    fs.readdirSync(join(ROOT, folder), { recursive: true }).map((name) => join(folder, name)),
  ).filter((file) => /\.tsx?$/.test(file));
  const filesByName = new Map();
  for (const file of files)
    for (const [, name] of fs.readFileSync(join(ROOT, file), "utf8").matchAll(EXPORTED_TYPE))
      filesByName.set(name, [...(filesByName.get(name) ?? []), file]);

  expect(filesByName.get("Store")).toHaveLength(1);
  expect([...filesByName].filter(([, declaredIn]) => declaredIn.length > 1)).toEqual([]);
});
