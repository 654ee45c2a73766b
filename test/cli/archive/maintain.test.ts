import fs from "node:fs";
import { expect, test, vi } from "vitest";
import { maintain } from "../../../agent/maintain/maintain.ts";
import { createContext } from "../../../agent/system/context.ts";
import { consoleReporter } from "../../../cli/reporter.ts";
import { encodeArchive, putFile } from "../../support/archives.ts";
import { filesUnder, jsonLines } from "../../support/sandbox.ts";
import { scratchStore } from "../../support/search.ts";

test("maintain is quiet, reports damage once, and --rebuild recreates what it wrote", async () => {
  const { box, store } = scratchStore();
  await putFile(store, "2020-01-01T00:00:00Z old\n");
  expect(await box.cordwood("maintain")).toMatchObject({ status: 0, stdout: "", stderr: "" });
  const { key, bytes } = encodeArchive([Buffer.from("cut\n")], { stream: "bad" });
  await store.put(key, bytes.subarray(0, -12));
  expect(await box.cordwood("maintain")).toMatchObject({
    status: 1,
    stderr: expect.stringContaining(`${key} is damaged`),
  });
  expect(await box.cordwood("maintain")).toMatchObject({ status: 0, stderr: "" });

  const objects = () => filesUnder(box.path("archive")).filter((name) => !name.startsWith("."));
  const [files, listing] = [objects(), (await box.ok("ls", "--json")).stdout];
  expect(jsonLines(listing).map(({ state }) => state)).toEqual(["indexed", "damaged"]);
  for (const folder of ["catalog", "index"]) fs.rmSync(box.path("archive", folder), { recursive: true });
  await box.cordwood("maintain", "--rebuild");
  expect(objects()).toEqual(files.map((key) => key.replace(/^(columns.*)_1(_\d+_\w+\.parquet)$/, "$1_2$2")));
  expect((await box.ok("ls", "--json")).stdout).toBe(listing);
});

test("a run's maintain lists the archives only when the directory has changed", async () => {
  const { box, store } = scratchStore();
  fs.mkdirSync(box.path("data"));
  const context = await createContext(
    {
      settings: "/dev/null",
      archive: box.path("archive"),
      dataDir: box.path("data"),
    },
    consoleReporter,
  );
  const list = vi.spyOn(await context.openStore(), "keys");
  const sweeps = async () => {
    list.mockClear();
    expect(await maintain(context)).toBe(true);
    return list.mock.calls.some(([prefix]) => prefix === "archives/");
  };
  const age = () => {
    for (const name of [".work", "archives", "catalog"]) fs.utimesSync(box.path("archive", name), 1000, 1000);
  };
  await putFile(store, "one\n");
  expect(await sweeps()).toBe(true);
  age();
  expect([await sweeps(), await sweeps()]).toEqual([true, false]);
  await putFile(store, "two\n", { repeat: 1 });
  expect(await sweeps()).toBe(true);
  expect(filesUnder(box.path("archive/index"))).toHaveLength(2);
});

test("a run indexes a new archive of any date, and lists only a slice of the others", async () => {
  const { box, store } = scratchStore();
  for (let day = 0; day < 600; day++) {
    const stem = `old/${new Date(Date.UTC(2020, 0, 1 + day)).toISOString().slice(0, 10)}/web1/x`;
    for (const key of [`archives/${stem}.log.gz`, `catalog/${stem}.json`]) box.write(`archive/${key}`, "");
  }
  const context = await createContext(
    { settings: "/dev/null", archive: box.path("archive"), dataDir: box.path("data") },
    consoleReporter,
  );
  fs.mkdirSync(box.path("data"), { recursive: true });
  // The day's first run also does a bounded share of the roll-ups' upkeep.
  await maintain(context);
  const folders = vi.spyOn(fs, "readdirSync");
  await putFile(store, "late\n", { stream: "zulu", lastWrite: "2001-01-01" });
  expect(await maintain(context)).toBe(true);
  expect(folders.mock.calls.length).toBeLessThan(450);
  folders.mockRestore();
  expect(filesUnder(box.path("archive/index"))).toHaveLength(1);
});
