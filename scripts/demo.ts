/** `npm start`: the real pipeline in a scratch folder, on sample logs or on copies of the files given. */
import { spawnSync } from "node:child_process";
import fs from "node:fs";
import { tmpdir } from "node:os";
import { basename, join, resolve } from "node:path";
import { formatByName } from "../agent/seal/compressed-formats.ts";
import { CordwoodError, withErrorContext } from "../core/base/errors.ts";
import { shellWord } from "../core/base/shell-word.ts";
import { escapeControlCharacters } from "../core/base/text.ts";
import { SAMPLE_TERM, sampleLogs } from "./demo/samples.ts";

const COMMAND = resolve(import.meta.dirname, "../dist/cordwood.cjs");
const DIRECTIVES = ["daily", "rotate 14", "compress", "create", "missingok"];

const streamOf = (path: string): string => basename(path).replace(/(?<=.)\.log$/, "");

function filesAt(given: string): string[] {
  const path = resolve(process.env.INIT_CWD ?? ".", given);
  return withErrorContext(
    `cannot read ${path}`,
    () => {
      fs.accessSync(path, fs.constants.R_OK);
      if (fs.statSync(path).isFile()) return [path];
      const entries = fs.readdirSync(path, { recursive: true, withFileTypes: true });
      return entries.filter((entry) => entry.isFile()).map((entry) => join(entry.parentPath, entry.name));
    },
    "Give log files or folders after --, or nothing for the samples.",
  );
}

/** Copies each log into its own numbered folder, so that equal names do not clash. */
function copyLogs(scratch: string, given: readonly string[]): string[] {
  const samples = given.length > 0 ? undefined : sampleLogs(Date.now());
  return [...(samples?.keys() ?? given)].map((source, index) => {
    const folder = join(scratch, formatByName(source) ? "compressed" : "logs", String(index + 1));
    const copy = join(folder, basename(source).replace(/^\.+/, ""));
    fs.mkdirSync(folder, { recursive: true, mode: 0o755 });
    if (samples) fs.writeFileSync(copy, samples.get(source) ?? "");
    else
      withErrorContext(`cannot copy ${source}`, () =>
        fs.cpSync(source, copy, { preserveTimestamps: true, dereference: true }),
      );
    fs.chmodSync(copy, 0o640);
    return copy;
  });
}

function writeConfigs(scratch: string, copies: readonly string[]): string {
  const exactly = (path: string): string => path.replace(/[*?[\\]/g, "\\$&");
  // Braces in a file name would open a block in the config, so a wildcard matches them instead.
  const word = (path: string): string => `"${exactly(path).replace(/["{}\n]/g, "?")}"`;
  const logs = copies.filter((path) => !formatByName(path)).map(word);
  const block = logs.length > 0 ? `${logs.join("\n")} {\n${DIRECTIVES.map((line) => `  ${line}\n`).join("")}}\n` : "";
  fs.writeFileSync(join(scratch, "logrotate.conf"), block, { mode: 0o644 });
  const rules = copies.map((path) => ({ match: `${exactly(join(path, ".."))}/*`, stream: streamOf(path) }));
  const settings = [
    "archive: archive",
    "data_dir: data",
    "logrotate: logrotate.conf",
    "logrotate_state: status",
    "logs:",
  ];
  const file = join(scratch, "cordwood.yaml");
  fs.writeFileSync(file, `${[...settings, ...rules.map((rule) => `  - ${JSON.stringify(rule)}`)].join("\n")}\n`);
  return file;
}

function demo(args: readonly string[]): void {
  const given = args.flatMap(filesAt);
  if (args.length > 0 && given.length === 0) throw new CordwoodError(`there are no files in ${args.join(", ")}`);
  const scratch = fs.mkdtempSync(join(tmpdir(), "cordwood-demo-"));
  const copies = copyLogs(scratch, given);
  const settings = writeConfigs(scratch, copies);
  // Drop the user's CORDWOOD_ variables, so that the demo cannot write to a real archive.
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith("CORDWOOD_"));
  const cordwood = (...words: string[]): void => {
    console.log(`\n$ cordwood ${words.map(shellWord).join(" ")}`);
    const env = {
      ...Object.fromEntries(inherited),
      CORDWOOD_SETTINGS: settings,
      CORDWOOD_ENVIRONMENT_FILE: "/dev/null",
    };
    if (spawnSync(process.execPath, [COMMAND, ...words], { env, stdio: "inherit" }).status !== 0) process.exitCode = 1;
  };

  console.log(`Rotating and archiving ${given.length > 0 ? "copies of your files" : "sample logs"} in ${scratch}`);
  cordwood("run", "--force");
  if (copies.some(formatByName)) cordwood("import", join(scratch, "compressed"));
  cordwood("ls");
  if (given.length === 0) cordwood("search", SAMPLE_TERM);
  const next = ["search -i error --histogram", "cat | head", "verify --read", "status", "--help"];
  console.log(`\nTry next:\n  export CORDWOOD_SETTINGS=${shellWord(settings)}`);
  for (const line of next) console.log(`  ${shellWord(COMMAND)} ${line}`);
  console.log(`  zcat ${shellWord(scratch)}/archive/archives/*/*/*/*.log.gz | head`);
  console.log(`\nOpen these logs in a browser:\n  ${shellWord(COMMAND)} ui --settings ${shellWord(settings)}`);
}

try {
  demo(process.argv.slice(2));
} catch (error) {
  if (!(error instanceof CordwoodError)) throw error;
  console.error(`error: ${escapeControlCharacters(error.message)}${error.advice ? `\n  ${error.advice}` : ""}`);
  process.exitCode = 1;
}
