/** What `--engine` does without a real engine: quoting, refusals, choosing rows, and Trino's protocol. test/athena has the answers. */
import { once } from "node:events";
import { createServer } from "node:http";
import { text as bodyOf } from "node:stream/consumers";
import { expect, onTestFinished, test } from "vitest";
import { parseIdentities } from "../../../../core/base/age/keys.ts";
import { quotedName, quotedText } from "../../../../core/reading/query/sql/quote.ts";
import { SqlSelection } from "../../../../core/reading/query/sql/selections.ts";
import { Trino } from "../../../../core/reading/query/sql/trino.ts";
import { tableColumnsOf } from "../../../../core/storage/columns/table.ts";
import { DirectoryStore } from "../../../../core/storage/store/directory.ts";
import { updateColumns } from "../../../../core/upkeep/column-upkeep/upkeep.ts";
import { sweep } from "../../../../core/upkeep/indexing/sweep.ts";
import { collect, putFile } from "../../../support/archives.ts";
import { newKey } from "../../../support/encryption.ts";
import { MemoryStore } from "../../../support/memory-store.ts";
import { answerOf } from "../../../support/query.ts";
import { sandbox } from "../../../support/sandbox.ts";

const ATTACK = `evil'); DROP "x"--\\`;

async function bucketWithColumns() {
  const store = new MemoryStore();
  Object.assign(store, { capabilities: { ...store.capabilities, policyScope: { bucket: "logs" } } });
  await putFile(store, `${JSON.stringify({ time: "2026-03-01T10:00:00Z", status: 500, [ATTACK]: ATTACK })}\n`);
  await sweep(store);
  await updateColumns(store, { settings: {} });
  return store;
}

/** It has the table's columns, and no rows. */
function emptyEngine(statements = []) {
  const columns = tableColumnsOf(["status", "user", ATTACK]).map(({ name }) => name);
  return {
    name: "the engine",
    async *run(statement) {
      statements.push(statement);
      yield { columns, rows: [] };
    },
  };
}

test("texts and names are quoted, and a statement is plain ASCII", () => {
  expect(["o'hara", "a\\b", "é\\'\n😀"].map(quotedText)).toEqual([
    "'o''hara'",
    "'a\\b'",
    String.raw`U&'\+0000e9\+00005c''\+00000a\+01f600'`,
  ]);
  expect(quotedName('a"b')).toBe('"a""b"');
});

test("a query's texts stand only between quotes, and rows that the engine missed are an error", async () => {
  const [statements, written] = [[], JSON.stringify(ATTACK)];
  const query = `${written}:${written} OR user:==${written} OR "_label.${written.slice(1)}:* | math 1 as ${written} | stats count() as n by ${written}`;
  const answer = answerOf(await bucketWithColumns(), query, { sql: { engine: emptyEngine(statements) } });
  await expect(answer).rejects.toThrow("the engine read 0 rows where the files have 1");
  expect(statements[1]).toContain(`'evil''); DROP "x"--\\'`);
  expect(statements[1].replace(/'(?:[^']|'')*'|"[\w$]+"/g, "")).not.toMatch(/evil|drop|[;'"]|--/i);
});

test.each([
  ["status:500 | sort -status | limit 3", "column files hold no lines to show"],
  ["timeout | top status", "the query reads the lines' text"],
  ['* | extract "a <b>" | top b', "extract has no translation"],
  ["* | dedup user | top status", "dedup would work on lines"],
  ["* | patterns", "patterns has no translation"],
  ["* | stats first(status)", "first() and last()"],
  ["* | top stream", "the field stream has the name of one of the table's partitions"],
  ["* | top colour", "has no column for the field colour"],
])("%s is refused", async (query, reason) => {
  await expect(answerOf(await bucketWithColumns(), query, { sql: { engine: emptyEngine() } })).rejects.toThrow(reason);
});

test("selections take each wanted archive once, and keep to their length", () => {
  const keysOf = (count) => Array.from({ length: count }, (_, at) => `archives/app/${at}`.padEnd(220, "x"));
  const coverOf = (name, keys, isWanted) => ({
    file: {
      name: { key: name, stream: "app", firstDay: "2026-03-01" },
      contents: { archives: keys.map((key) => ({ key, rows: 2 })) },
    },
    archives: new Map([...keys.keys()].filter(isWanted).map((at) => [at, {}])),
  });
  const covers = [
    coverOf("merged", keysOf(3000), (at) => at > 1 && at % 2 === 0),
    coverOf("older", keysOf(3), (at) => at < 2),
    coverOf("oldest", keysOf(4), (at) => at === 3),
    coverOf("whole", ["archives/app/other"], () => true),
  ];
  const selections = SqlSelection.of(covers, "s3://logs", 110_000);
  const taken = selections.flatMap(({ text }) => {
    const [paths, keys = ""] = text.split('"_key"');
    const passes = (key) => keys === "" || keys.includes(`'${key}'`) !== keys.startsWith(" NOT");
    const read = covers.filter(({ file }) => paths.includes(`'s3://logs/${file.name.key}'`));
    return read.flatMap(({ file }) => file.contents.archives.map(({ key }) => key).filter(passes));
  });
  const wanted = covers.flatMap(({ file, archives }) =>
    [...archives.keys()].map((at) => file.contents.archives[at].key),
  );
  expect(taken.sort()).toEqual(wanted.sort());
  expect(selections.reduce((sum, { rows }) => sum + rows, 0)).toBe(2 * wanted.length);
  expect(Math.max(...selections.map(({ text }) => text.length))).toBeLessThanOrEqual(110_000);
});

test("Trino's client waits for a busy server, stays with the server that it was given, and cancels when it is left", async () => {
  const requests = [];
  const replies = [
    503,
    { nextUri: "http://127.0.0.1:9/next/1" },
    { nextUri: "http://127.0.0.1:9/next/2", data: [["a"]] },
    204,
  ];
  const server = createServer(async (request, response) => {
    requests.push(
      `${request.method} ${request.url} ${request.headers["x-trino-user"]} ${await bodyOf(request)}`.trim(),
    );
    const reply = replies.shift() ?? "<html>";
    if (typeof reply === "number") response.writeHead(reply).end();
    else response.end(JSON.stringify(reply));
  }).listen(0, "127.0.0.1");
  onTestFinished(() => void server.close());
  await once(server, "listening");
  const trino = new Trino(`http://ann@127.0.0.1:${server.address().port}/hive/logs`);
  const run = () => trino.run("SELECT 1", new AbortController().signal);
  for await (const { rows } of run()) if (rows.length > 0) break;
  const start = "POST /v1/statement ann SELECT 1";
  expect(requests).toEqual([start, start, "GET /next/1 ann", "DELETE /next/2 ann"]);
  await expect(collect(run())).rejects.toThrow("sent a reply that is not Trino's");
});

test.each([
  ["http://ann:hunter2@127.0.0.1:9/hive/logs", "a password for Trino needs an https URL"],
  ["https://ann:hunter2@127.0.0.1:9", "neither athena nor the URL of a schema"],
  ["ann:hunter2@127.0.0.1:9/hive/logs", "neither athena nor the URL of a schema"],
  ["https://ann:hunter2@127.0.0.1:9/hive/logs", "is not in S3"],
])("the command's error about %s has no password", async (url, message) => {
  const { status, stderr } = await sandbox().cordwood("query", "* | top status", "--engine", url);
  expect([status, stderr.includes(message), stderr.includes("hunter2")], stderr).toEqual([2, true, false]);
});

test("an unreachable Trino is named without its password", async () => {
  const pages = new Trino("https://ann:hunter2@127.0.0.1:9/hive/logs").run("SELECT 1", new AbortController().signal);
  await expect(collect(pages)).rejects.toThrow(/^Trino at https:\/\/127.0.0.1:9: cannot connect \(ECONNREFUSED\)$/);
});

test("values that in() takes from an encrypted log never reach the engine, however deep the inner query is", async () => {
  const [box, key, statements] = [sandbox(), newKey(), []];
  box.settings(`logs: { match: "secret.log", encrypt: ${key.recipient} }`);
  for (const name of ["secret", "plain"])
    await box.ok("import", "--stream", name, box.write(`${name}.log`, `status=500 user=${name}\n`));
  await box.ok("maintain");
  const store = new DirectoryStore(box.path("archive"));
  Object.assign(store, { capabilities: { ...store.capabilities, policyScope: { bucket: "logs" } } });
  const options = { sql: { engine: emptyEngine(statements) }, identities: parseIdentities(key.secret, "key") };
  for (const inner of ["* | fields user", "_stream:plain user:in(* | fields user) | fields user"])
    await expect(answerOf(store, `user:in(${inner}) | top status`, options)).rejects.toThrow("encrypted stream secret");
  expect(statements).toEqual([]);
});
