/** Builds released commits from this repository's history. The builds stay in the temporary folder for the next run. */
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { ROOT } from "../support/sandbox.ts";

const RELEASES = ["0c82973", "37d6534"];
const CACHE = join(tmpdir(), `cordwood-releases-${process.getuid()}`);

/** The command of a release. */
export const commandOf = (commit) => join(CACHE, commit, "dist/cordwood.cjs");

function build(commit) {
  const folder = fs.mkdtempSync(join(CACHE, "building-"));
  const run = (program, ...args) =>
    execFileSync(program, args, { cwd: folder, stdio: ["ignore", "ignore", "inherit"] });
  try {
    try {
      run("git", "-C", ROOT, "archive", "--output", join(folder, "source.tar"), commit);
    } catch (cause) {
      throw new Error(`cannot take ${commit} from git; in a shallow clone, run git fetch --unshallow`, { cause });
    }
    run("tar", "-xf", "source.tar");
    run("npm", "run", "--silent", "build");
    fs.rmSync(join(folder, "node_modules"), { recursive: true });
    fs.renameSync(folder, join(CACHE, commit));
  } finally {
    fs.rmSync(folder, { recursive: true, force: true });
  }
}

/** Vitest calls this once, before the suite. */
export function setup() {
  fs.mkdirSync(CACHE, { recursive: true, mode: 0o700 });
  for (const commit of RELEASES) if (!fs.existsSync(commandOf(commit))) build(commit);
}
