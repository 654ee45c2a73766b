import { execFileSync, spawnSync } from "node:child_process";
import { join } from "node:path";
import packageJson from "../../package.json" with { type: "json" };
import { write } from "./contents.ts";
import { RESTART_SERVICES, STOP_CONSOLE } from "./service-scripts.ts";

/** rpm's architecture names, by Node's. */
const ARCHITECTURES: Readonly<Record<string, string>> = { x64: "x86_64", arm64: "aarch64" };

export const canBuildRpm = (): boolean => spawnSync("rpmbuild", ["--version"]).status === 0;

/** As with the .deb, the package does not own /var/lib/cordwood, so removing it cannot delete a spool. */
function specFor(usr: string, version: string): string {
  const { name, description, license } = packageJson;
  return `Name: ${name}
Version: ${version}
Release: 1
Summary: Log rotation with a searchable archive
License: ${license}
AutoReqProv: no
Requires: glibc >= 2.28, libstdc++.so.6()(64bit), /usr/bin/flock

%description
${description}.
It carries its own Node.js, and changes nothing until "cordwood install" is run.

%install
mkdir -p %{buildroot}
cp -a '${usr}' %{buildroot}/usr
mv %{buildroot}/usr/share/zsh/vendor-completions %{buildroot}/usr/share/zsh/site-functions

%post
[ "$1" -gt 1 ] || exit 0
${RESTART_SERVICES}

%preun
[ "$1" = 0 ] || exit 0
# Otherwise nothing would rotate this host's logs any more. This also says what is left in the spool.
/usr/bin/cordwood uninstall || exit
${STOP_CONSOLE}
rm -f /usr/lib/cordwood/dist/agent/*.cache

%files
/usr/bin/*
/usr/lib/cordwood
/usr/lib/systemd/system/*
/usr/share/bash-completion/completions/*
/usr/share/zsh/site-functions/*
%doc /usr/share/doc/cordwood
%doc /usr/share/man/man8/*
`;
}

/** Makes a package of the folder `usr`, and gives its path. */
export function buildRpm(usr: string, arch: string, scratch: string, outFolder: string): string {
  // rpm marks a pre-release with ~, where semantic versions use a hyphen.
  const version = packageJson.version.replace("-", "~");
  const fileName = `${packageJson.name}-${version}-1.${ARCHITECTURES[arch]}.rpm`;
  const spec = join(scratch, "cordwood.spec");
  write(spec, specFor(usr, version));
  const macros = {
    _topdir: join(scratch, "rpm"),
    _rpmdir: outFolder,
    _rpmfilename: fileName,
    _buildhost: "localhost",
    _binary_payload: `w${process.env.RPM_COMPRESSOR_LEVEL ?? 6}.gzdio`,
    // Keep the files as they are: Node is not to be stripped, and its build id may belong to another package too.
    __os_install_post: "%{nil}",
    debug_package: "%{nil}",
    _build_id_links: "none",
  };
  const defines = Object.entries(macros).flatMap(([name, value]) => ["--define", `${name} ${value}`]);
  execFileSync("rpmbuild", ["-bb", "--quiet", "--target", `${ARCHITECTURES[arch]}-linux`, ...defines, spec], {
    stdio: "pipe",
  });
  return join(outFolder, fileName);
}
