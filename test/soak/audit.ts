/** What must hold once the faults have stopped. Each check gives a list of problems. */
import { gunzipSync } from "node:zlib";
import { GetObjectCommand, paginateListObjectsV2 } from "@aws-sdk/client-s3";
import pMap from "p-map";
import { auditLines } from "../support/host.ts";
import { jsonLines } from "../support/sandbox.ts";

const NEEDLES = 3;

/** The content of every archive, read with no code of ours. */
async function download({ client, name: Bucket }) {
  const keys = [];
  for await (const { Contents = [] } of paginateListObjectsV2({ client }, { Bucket, Prefix: "archives/" }))
    keys.push(...Contents.map(({ Key }) => Key));
  const read = async (Key) => {
    const { Body } = await client.send(new GetObjectCommand({ Bucket, Key }));
    return String(gunzipSync(await Body.transformToByteArray()));
  };
  return pMap(keys, read, { concurrency: 4 });
}

/** `written` has each writer's number of lines, by its prefix. */
function lineProblems(where, texts, written) {
  const byPrefix = Map.groupBy(
    texts.flatMap((text) => text.split("\n").slice(0, text.endsWith("\n") ? -1 : undefined)),
    (line) => line.split(" ", 2).join(" "),
  );
  return [...new Set([...written.keys(), ...byPrefix.keys()])].flatMap((prefix) =>
    Object.entries(auditLines(byPrefix.get(prefix)?.join("\n") ?? "", written.get(prefix) ?? 0, prefix))
      .filter(([, lines]) => lines.length > 0)
      .map(([kind, lines]) => `${where}, ${prefix}: ${lines.length} ${kind}, from ${lines[0]} to ${lines.at(-1)}`),
  );
}

/** A line's number is in few archives, so this depends on the index choosing the right ones. */
async function needleProblems(reader, written, number) {
  const found = Number((await reader.ok("search", "--count", String(number))).stdout);
  const expected = [...written.values()].filter((count) => count >= number).length;
  return found === expected ? [] : [`search finds line ${number} of ${found} writers, not of ${expected}`];
}

async function verifyProblems(reader, archives) {
  const { status, stdout, stderr } = await reader.cordwood("verify", "--read", "--json");
  const [first] = jsonLines(stdout);
  const isClean = status === 0 && first.kind === "summary" && first.read === archives && first.unindexed === 0;
  return isClean ? [] : [`verify --read of ${archives} archives gave ${status}: ${stdout}${stderr}`];
}

export async function audit(bucket, reader, written, random) {
  const contents = await download(bucket);
  const problems = [
    ...lineProblems("in the bucket", contents, written),
    ...lineProblems("found by search", [(await reader.ok("search", "line")).stdout], written),
    ...(await verifyProblems(reader, contents.length)),
  ];
  for (let needle = 0; needle < NEEDLES; needle++)
    problems.push(...(await needleProblems(reader, written, random.between(1, random.pick([...written.values()])))));
  return { archives: contents.length, problems };
}
