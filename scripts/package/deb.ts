import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { join } from "node:path";
import { RECEIPT } from "../../agent/setup/install/receipt.ts";
import packageJson from "../../package.json" with { type: "json" };
import { write } from "./contents.ts";
import { RESTART_SERVICES, STOP_CONSOLE } from "./service-scripts.ts";

/** Debian's architecture names, by Node's. */
export const DEBIAN_ARCHITECTURES: Readonly<Record<string, string>> = { x64: "amd64", arm64: "arm64" };

/**
 * The maintainer scripts. They leave /var/lib/cordwood alone and the package does not own it, so removing or purging
 * cannot delete a spool.
 */
const SCRIPTS: Readonly<Record<string, string>> = {
  postinst: `#!/bin/sh
set -e
[ "$1" = configure ] && [ -z "$DPKG_ROOT" ] || exit 0
${RESTART_SERVICES}
`,
  prerm: `#!/bin/sh
set -e
[ "$1" = remove ] || exit 0
# Otherwise nothing would rotate this host's logs any more.
if [ -e "$DPKG_ROOT${RECEIPT}" ]; then
  "$DPKG_ROOT/usr/bin/cordwood" install --uninstall --root "\${DPKG_ROOT:-/}"
fi
[ -n "$DPKG_ROOT" ] || ${STOP_CONSOLE}
rm -f "$DPKG_ROOT"/usr/lib/cordwood/dist/agent/*.cache
if [ -n "$(ls -d "$DPKG_ROOT"/var/lib/cordwood/spool/ready*/* 2>/dev/null)" ]; then
  echo "cordwood: /var/lib/cordwood/spool holds archives that are not shipped. They are kept." >&2
fi
`,
};

/** Makes a package of `root`, which holds usr/, and gives its path. */
export function buildDeb(root: string, arch: string, outFolder: string): string {
  const { name, description } = packageJson;
  // Debian marks a pre-release with ~, where semantic versions use a hyphen.
  const version = packageJson.version.replace("-", "~");
  const run = (program: string, ...args: string[]): string =>
    execFileSync(program, args, { cwd: root, encoding: "utf8" });
  write(
    join(root, "DEBIAN/control"),
    `Package: ${name}
Version: ${version}
Architecture: ${DEBIAN_ARCHITECTURES[arch]}
Maintainer: The Cordwood project
Installed-Size: ${Number.parseInt(run("du", "-sk", "--apparent-size", "usr"), 10)}
Depends: libc6 (>= 2.28), libstdc++6, libgcc-s1 | libgcc1
Suggests: logrotate
Section: admin
Priority: optional
Description: log rotation with a searchable archive
 ${description}.
 .
 It carries its own Node.js, and changes nothing until "cordwood install" is run.
`,
  );
  write(join(root, "DEBIAN/md5sums"), run("find", "usr", "-type", "f", "-exec", "md5sum", "{}", "+"));
  for (const [script, text] of Object.entries(SCRIPTS)) write(join(root, "DEBIAN", script), text, 0o755);
  fs.chmodSync(root, 0o755);
  const path = join(outFolder, `${name}_${version}_${DEBIAN_ARCHITECTURES[arch]}.deb`);
  // Use gzip: every dpkg reads it, and it takes seconds where xz takes a minute.
  run(
    "dpkg-deb",
    "--root-owner-group",
    "-Zgzip",
    `-z${process.env.DPKG_DEB_COMPRESSOR_LEVEL ?? 6}`,
    "--build",
    ".",
    path,
  );
  return path;
}
