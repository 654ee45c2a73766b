/**
 * The order of the folders in agent/ and core/, and the linter rules that enforce it. After a change here, run
 * `npm run format`, which writes biome-layers.json from this file.
 */
import { writeFileSync } from "node:fs";

/** From the bottom up. A folder may import only from earlier rows, so folders in one row cannot import each other. */
export const LAYERS: Readonly<Record<"agent" | "core", ReadonlyArray<readonly string[]>>> = {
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
    ["setup", "server"],
    ["cli"],
  ],
  core: [
    ["fs", "bits", "age"],
    ["net"],
    ["aws"],
    ["store"],
    ["archive"],
    ["timestamps", "levels", "fields", "words", "reports", "template"],
    ["formats"],
    ["redact"],
    ["settings", "rollups", "notary"],
    ["policy"],
    ["checkpoint"],
    ["catalog", "cloudwatch", "buckets"],
    ["retention", "columns"],
    ["index"],
    ["search", "verify", "compaction"],
    ["query"],
    ["alerts", "column-upkeep"],
    ["fleet", "metrics", "audit"],
    ["access"],
  ],
};

/** The top-level folders that each top-level folder may not import. */
const FORBIDDEN_TOP_FOLDERS = {
  core: ["agent", "lambda", "infra", "web"],
  agent: ["lambda", "infra", "web"],
  lambda: ["agent", "infra", "web"],
  infra: ["agent", "lambda", "web"],
} as const;

/** The only files that may import an AWS client, with the top-level folder and the layer that they are in. */
const AWS_ADAPTERS = [
  ["core/store/s3*.ts", "core", "store"],
  ["core/aws/**", "core", "aws"],
  ["lambda/aws/**", "lambda", undefined],
] as const;

type TopFolder = keyof typeof FORBIDDEN_TOP_FOLDERS;

/** With no `folder`, gives every folder: a file that lies directly in core/ is below them all. */
function foldersNotBelow(top: TopFolder, folder: string | undefined): string[] {
  const rows = top === "agent" || top === "core" ? LAYERS[top] : [];
  const ownRow = rows.findIndex((row) => folder !== undefined && row.includes(folder));
  return rows.slice(Math.max(ownRow, 0)).flatMap((row) => row.filter((other) => other !== folder));
}

/** Biome applies only the last override that matches a file, so each override lists all of its restrictions. */
function override(files: string, top: TopFolder, folder: string | undefined, mayImportAws = false): unknown {
  const forbidden = [...FORBIDDEN_TOP_FOLDERS[top], ...foldersNotBelow(top, folder)];
  const patterns = [
    { group: forbidden.map((name) => `**/${name}/**`), message: "Import only from lower layers: scripts/layers.ts." },
    ...(mayImportAws ? [] : [{ group: ["@aws-sdk/**"], message: "Only the AWS adapters import an AWS client." }]),
  ];
  const style = { noRestrictedImports: { level: "error", options: { patterns } } };
  return { includes: [files], linter: { rules: { style } } };
}

/** The console's page runs in a browser, so of all the other code it may know only the types of the server's API. */
const WEB_OVERRIDE = {
  includes: ["web/**"],
  linter: {
    rules: {
      style: {
        noRestrictedImports: {
          level: "error",
          options: {
            patterns: [
              {
                group: [...Object.keys(FORBIDDEN_TOP_FOLDERS).map((top) => `**/${top}/**`), "!**/agent/server/api.ts"],
                message: "The page imports only agent/server/api.ts.",
              },
            ],
          },
        },
      },
    },
  },
};

/** The content of biome-layers.json. */
export function layerRules(): string {
  const overrides = [
    ...(["core", "agent", "lambda", "infra"] as const).map((top) => override(`${top}/**`, top, undefined)),
    ...(["core", "agent"] as const).flatMap((top) =>
      LAYERS[top].flat().map((folder) => override(`${top}/${folder}/**`, top, folder)),
    ),
    ...AWS_ADAPTERS.map(([files, top, folder]) => override(files, top, folder, true)),
    WEB_OVERRIDE,
  ];
  return `{"overrides":[\n${overrides.map((each) => JSON.stringify(each)).join(",\n")}\n]}\n`;
}

if (import.meta.main) writeFileSync("biome-layers.json", layerRules());
