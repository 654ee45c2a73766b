/**
 * Which folder may import which, and the linter rules that enforce it. After a change here, run `npm run format`, which
 * writes biome-layers.json from this file.
 */
import { writeFileSync } from "node:fs";

/**
 * For each folder, its own folders from the bottom up. A folder may import only from earlier rows, so folders in one row
 * cannot import each other. A file that lies directly in a folder is below all of these rows.
 */
export const LAYERS: Readonly<Record<string, ReadonlyArray<readonly string[]>>> = {
  core: [["base"], ["lines"], ["storage"], ["settings"], ["intake", "reading"], ["upkeep"], ["monitoring"], ["audit"]],
  "core/base": [["fs", "bits", "age"], ["net"], ["aws"]],
  "core/lines": [["timestamps", "levels", "fields", "words", "template"], ["formats"], ["redact"]],
  "core/storage": [
    ["store"],
    ["archive"],
    ["rollups", "notary", "reports"],
    ["catalog"],
    ["index", "columns"],
    ["live-objects"],
  ],
  "core/intake": [["policy"], ["checkpoint"], ["cloudwatch", "buckets"]],
  "core/reading": [["search", "access"], ["query"]],
  "core/upkeep": [["retention"], ["indexing"], ["verify", "compaction", "live-upkeep"], ["column-upkeep"]],
  "core/monitoring": [["alerts"], ["fleet", "metrics"]],
  agent: [
    ["system"],
    ["logrotate"],
    ["spool"],
    ["seal"],
    ["ship"],
    ["inputs"],
    ["report"],
    ["maintain", "health"],
    ["jobs"],
    ["setup"],
  ],
};

/** The other top-level folders that each top-level folder may import. */
const TOP_FOLDERS: Readonly<Record<string, readonly string[]>> = {
  core: [],
  agent: ["core"],
  console: ["core", "agent"],
  cli: ["core", "agent", "console"],
  lambda: ["core"],
  infra: ["core"],
};

/** The only files that may import an AWS client. */
const AWS_ADAPTERS = ["core/storage/store/s3*.ts", "core/base/aws/**", "lambda/aws/**"];

/** The names of the folders that the files of a glob may not import. */
function forbiddenFor(files: string): string[] {
  const folders = files.split("/").slice(0, -1);
  const [top = ""] = folders;
  const otherTops = Object.keys(TOP_FOLDERS).filter((name) => name !== top && !TOP_FOLDERS[top]?.includes(name));
  const notBelow = folders.flatMap((_, at) => {
    const rows = LAYERS[folders.slice(0, at + 1).join("/")] ?? [];
    const own = folders[at + 1] ?? "";
    const ownRow = rows.findIndex((row) => row.includes(own));
    return rows.slice(Math.max(ownRow, 0)).flatMap((row) => row.filter((other) => other !== own));
  });
  return [...otherTops, ...notBelow];
}

function restriction(files: string, patterns: ReadonlyArray<{ group: string[]; message: string }>): unknown {
  const style = { noRestrictedImports: { level: "error", options: { patterns } } };
  return { includes: [files], linter: { rules: { style } } };
}

/** Biome applies only the last override that matches a file, so each override lists all of its restrictions. */
function layerRestriction(files: string): unknown {
  const group = forbiddenFor(files).map((name) => `**/${name}/**`);
  const aws = { group: ["@aws-sdk/**"], message: "Only the AWS adapters import an AWS client." };
  const layers = { group, message: "Import only from lower layers: scripts/layers.ts." };
  return restriction(files, AWS_ADAPTERS.includes(files) ? [layers] : [layers, aws]);
}

/** The console's page runs in a browser, so of all the other code it may know only the types of the server's API. */
const PAGE_RESTRICTION = restriction("console/web/**", [
  {
    group: [...[...Object.keys(TOP_FOLDERS), "server"].map((name) => `**/${name}/**`), "!**/server/api.ts"],
    message: "The page imports only console/server/api.ts.",
  },
]);

/** The content of biome-layers.json. */
export function layerRules(): string {
  const inner = Object.entries(LAYERS).flatMap(([parent, rows]) => rows.flat().map((name) => `${parent}/${name}`));
  const globs = [...[...Object.keys(TOP_FOLDERS), ...inner].map((folder) => `${folder}/**`), ...AWS_ADAPTERS];
  const overrides = [...globs.map(layerRestriction), PAGE_RESTRICTION];
  return `{"overrides":[\n${overrides.map((each) => JSON.stringify(each)).join(",\n")}\n]}\n`;
}

if (import.meta.main) writeFileSync("biome-layers.json", layerRules());
