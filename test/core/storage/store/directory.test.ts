import fs from "node:fs";
import { expect, test } from "vitest";
import { DirectoryStore } from "../../../../core/storage/store/directory.ts";
import { sandbox } from "../../../support/sandbox.ts";
import { storeConformance } from "./conformance.ts";

storeConformance(() => new DirectoryStore(sandbox().path("archive")));

test("a new directory is private, and files in an existing one are as open as it is", async () => {
  const box = sandbox();
  fs.mkdirSync(box.path("shared"), 0o750);
  for (const name of ["new", "shared"]) await new DirectoryStore(box.path(name)).put("a/b", Buffer.of(1));
  const modes = ["new", "new/a/b", "shared/a", "shared/a/b"].map((name) => fs.statSync(box.path(name)).mode & 0o777);
  expect(modes).toEqual([0o700, 0o600, 0o750, 0o640]);
});

test("a key cannot lead out of the directory", async () => {
  const box = sandbox();
  box.write("secret", "x");
  await expect(new DirectoryStore(box.path("archive")).get("../secret")).rejects.toThrow("leads out of");
});

test("a failure names the file and the cause", async () => {
  const box = sandbox();
  const store = new DirectoryStore(box.write("file", ""));
  await expect(store.put("k", Buffer.of(1))).rejects.toThrow(`cannot write ${box.path("file/k")}: File exists`);
});
