import { expect, test } from "vitest";
import { deploy } from "../support/cloud.ts";
import { jsonLines } from "../support/sandbox.ts";

test("each archive is indexed once, and only a poisoned message becomes a dead letter", async () => {
  const cloud = await deploy("stack: { prefix: team, kms_key: true }");
  const host = cloud.machine("web1", "ConfinedHostPolicy");
  await host.ok("import", "--stream", "app", host.write("a.log", "one\n"), host.write("b.log", "two\nthree\n"));
  cloud.bucket.put("team/archives/app/not ours+é.txt", Buffer.from("foreign"));
  cloud.queue("Index/Queue").send("{ poison");
  await cloud.settle();

  const { logs } = cloud.function("Index");
  expect(
    logs
      .filter(({ message }) => message === "indexed")
      .map(({ lines }) => lines)
      .sort(),
  ).toEqual([1, 2]);
  expect(logs.filter(({ kind }) => kind === "foreign")).toMatchObject([{ key: "archives/app/not ours+é.txt" }]);
  expect(cloud.queue("Index/DeadLetters").messages).toMatchObject([{ body: "{ poison", receives: 5 }]);
  const { stdout } = await cloud.machine("reader", "ReaderPolicy").ok("ls", "--json");
  expect(
    jsonLines(stdout)
      .map(({ lines }) => lines)
      .sort(),
  ).toEqual([1, 2]);
});
