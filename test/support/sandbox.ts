import { spawn } from "node:child_process";
import fs from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { gunzipSync } from "node:zlib";
import { onTestFinished } from "vitest";

export const ROOT = resolve(import.meta.dirname, "../..");
/** Other people's logs and configs, which only test/real reads. */
export const SHARED = process.env.SHARED_DIR ?? join(ROOT, "../shared");
export const CORDWOOD = join(ROOT, "dist/cordwood.cjs");

/** Starts a program. `done` gives its status and output; `bytes` is standard output untouched. */
export function start(program, args, options = {}) {
  const child = spawn(program, args, { ...options, env: { ...process.env, ...options.env } });
  const [out, err] = [[], []];
  child.stdout?.on("data", (chunk) => out.push(chunk));
  child.stderr?.on("data", (chunk) => err.push(chunk));
  if (options.input === undefined) child.stdin?.end();
  else child.stdin.end(options.input);
  const done = new Promise((settle, reject) => {
    child.on("error", reject);
    child.on("close", (status, signal) => {
      const bytes = Buffer.concat(out);
      const stdout = bytes.length < 200e6 ? bytes.toString() : "";
      settle({ status, signal, bytes, stdout, stderr: Buffer.concat(err).toString() });
    });
  });
  return { child, done };
}

export const execute = (program, args, options) => start(program, args, options).done;

export const jsonLines = (text) =>
  text
    .split("\n")
    .filter(Boolean)
    .map((line) => JSON.parse(line));

/** Every file under a folder, by relative path, in order. */
export function filesUnder(folder) {
  if (!fs.existsSync(folder)) return [];
  return fs
    .readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => !entry.isDirectory())
    .map((entry) => join(entry.parentPath, entry.name).slice(folder.length + 1))
    .sort();
}

/** A scratch folder that is one host: `data/` is its data directory and `archive/` its archive. */
export class Sandbox {
  constructor(env = {}, parent = tmpdir()) {
    this.dir = fs.realpathSync(fs.mkdtempSync(join(parent, "cordwood-test-")));
    fs.chmodSync(this.dir, 0o755);
    this.env = {
      CORDWOOD_DATA_DIR: this.path("data"),
      CORDWOOD_ARCHIVE: this.path("archive"),
      CORDWOOD_HOST: "web1",
      ...env,
    };
  }

  path(...names) {
    return join(this.dir, ...names);
  }

  /** Writes a file and its folders, and gives its full path. `lastWrite` is anything that Date takes. */
  write(name, content, lastWrite) {
    const path = this.path(name);
    fs.mkdirSync(dirname(path), { recursive: true });
    fs.writeFileSync(path, content);
    if (lastWrite !== undefined) fs.utimesSync(path, new Date(lastWrite), new Date(lastWrite));
    return path;
  }

  read(name) {
    return fs.readFileSync(this.path(name), "utf8");
  }

  /** Writes the settings file that later commands read. */
  settings(yaml) {
    this.env.CORDWOOD_SETTINGS = this.write("cordwood.yaml", yaml);
  }

  start(args, options = {}) {
    return start(process.execPath, [CORDWOOD, ...args], {
      cwd: this.dir,
      ...options,
      env: { ...this.env, ...options.env },
    });
  }

  /** Runs the built command. */
  cordwood(...args) {
    return this.start(args).done;
  }

  /** Runs the built command, which must succeed. */
  async ok(...args) {
    const result = await this.cordwood(...args);
    if (result.status !== 0) throw new Error(`cordwood ${args.join(" ")} gave ${result.status}:\n${result.stderr}`);
    return result;
  }

  /** The keys of the archives in `archive/`. */
  keys() {
    return filesUnder(this.path("archive/archives")).map((name) => `archives/${name}`);
  }

  /** The content of each archive in `archive/`, read as plain gzip. */
  archived() {
    return this.keys().map((key) => gunzipSync(fs.readFileSync(this.path("archive", key))));
  }

  remove() {
    fs.rmSync(this.dir, { recursive: true, force: true });
  }
}

/** A sandbox that is removed when the running test ends. */
export function sandbox(env, parent) {
  const box = new Sandbox(env, parent);
  onTestFinished(() => box.remove());
  return box;
}
