/** The files that every package contains. */
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { dirname, join } from "node:path";
import { gzipSync } from "node:zlib";
import { COMMENTED_SETTINGS } from "../../agent/setup/install/settings-file.ts";
import { consoleUnitFor, maintainerUnitsFor, unitsFor } from "../../agent/setup/systemd/units.ts";
import packageJson from "../../package.json" with { type: "json" };
import { commandHelp } from "../reference/command-help.ts";
import { bashCompletion, zshCompletion } from "./completions.ts";
import { manPage } from "./man-page.ts";

export function write(path: string, content: string | Buffer, mode = 0o644): void {
  fs.mkdirSync(dirname(path), { recursive: true });
  fs.writeFileSync(path, content);
  fs.chmodSync(path, mode);
}

/** Unpacks npm's build of the Node that runs this script, for any processor, and gives its folder. */
export function fetchNode(arch: string, scratch: string): string {
  const wanted = `node-linux-${arch}@${process.versions.node}`;
  const flags = ["--prefer-offline", "--ignore-scripts", "--loglevel=error"];
  const name = execFileSync("npm", ["pack", wanted, ...flags], { cwd: scratch, encoding: "utf8" }).trim();
  execFileSync("tar", ["-xzf", name, "package/bin/node", "package/LICENSE"], { cwd: scratch });
  return join(scratch, "package");
}

/** The wrapper script finds Node relative to its own real path, so the folder can be unpacked and linked anywhere. */
const wrapper = (program: string): string => `#!/bin/sh
self=$(readlink -f "$0")
home=\${self%/*/*}/lib/cordwood
exec "$home/node" "$home/dist/${program}.cjs" "$@"
`;

/**
 * Fills `folder` with bin/, lib/ and share/. The systemd units use the paths that apply once `folder` is installed at
 * `prefix`.
 */
export async function fillPackageFolder(folder: string, prefix: string, nodeFolder: string): Promise<void> {
  const home = join(folder, "lib/cordwood");
  const docs = join(folder, "share/doc/cordwood");
  for (const program of Object.keys(packageJson.bin)) {
    write(join(folder, "bin", program), wrapper(program), 0o755);
    write(join(home, "dist", `${program}.cjs`), fs.readFileSync(`dist/${program}.cjs`), 0o755);
  }
  fs.cpSync("dist/agent", join(home, "dist/agent"), { recursive: true });
  write(join(home, "package.json"), `${JSON.stringify({ type: "module" })}\n`);
  fs.copyFileSync(join(nodeFolder, "bin/node"), join(home, "node"));
  fs.chmodSync(join(home, "node"), 0o755);

  const command = ["node", "dist/cordwood.cjs"].map((name) => join(prefix, "lib/cordwood", name));
  for (const { name, text } of [...unitsFor(command), ...maintainerUnitsFor(command), consoleUnitFor(command)])
    write(join(folder, "lib/systemd/system", name), text);

  const tree = await commandHelp();
  write(join(folder, "share/man/man8/cordwood.8.gz"), gzipSync(manPage(tree, packageJson), { level: 9 }));
  fs.symlinkSync("cordwood.8.gz", join(folder, "share/man/man8/cordwood-logrotate.8.gz"));
  write(join(folder, "share/bash-completion/completions/cordwood"), bashCompletion(tree));
  write(join(folder, "share/zsh/vendor-completions/_cordwood"), zshCompletion(tree));

  fs.cpSync("docs", docs, { recursive: true });
  write(join(docs, "cordwood.yaml"), COMMENTED_SETTINGS);
  const licenses = [
    "LICENSE",
    "dist/agent/LICENSES.txt",
    "dist/agent/console/LICENSES.txt",
    join(nodeFolder, "LICENSE"),
  ];
  write(join(docs, "copyright"), licenses.map((path) => fs.readFileSync(path, "utf8")).join("\n----\n\n"));
}
