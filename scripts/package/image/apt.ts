/** Downloads Debian 12's current packages for any processor. apt checks their signatures, and installs nothing. */
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { join, resolve } from "node:path";
import { unless } from "../../../core/base/errors.ts";

const { DEBIAN_SOURCES } = process.env;

export const NEEDS_DEBIAN =
  "the image needs Debian 12, or apt and a sources.list for Debian 12 that the variable DEBIAN_SOURCES names";

export function canDownloadPackages(): boolean {
  if (DEBIAN_SOURCES) return true;
  return /^VERSION_CODENAME=bookworm$/m.test(
    unless(["ENOENT"], () => fs.readFileSync("/etc/os-release", "utf8")) ?? "",
  );
}

/** apt keeps its lists in `folder`, so this machine's own are left alone. Gives the path of each name's .deb. */
export function downloadPackages(names: string[], architecture: string, folder: string): (name: string) => string {
  fs.mkdirSync(join(folder, "lists"), { recursive: true });
  const options = Object.entries({
    "Acquire::Languages": "none",
    "APT::Architecture": architecture,
    "APT::Architectures::": architecture,
    // Another release or a third party may have a newer package of the same name.
    "APT::Default-Release": "/^bookworm(|-security|-updates)$/",
    // As root, apt would download as a user who may not write in the folder.
    "APT::Sandbox::User": "root",
    "Dir::Cache": folder,
    "Dir::State": folder,
    "Dir::State::status": "/dev/null",
    ...(DEBIAN_SOURCES && { "Dir::Etc::SourceList": resolve(DEBIAN_SOURCES), "Dir::Etc::SourceParts": "-" }),
  }).map(([name, value]) => `${name} "${value}";\n`);
  // These hooks would tell this machine's services that its own lists have changed.
  const noHooks = "#clear APT::Update::Post-Invoke;\n#clear APT::Update::Post-Invoke-Success;\n";
  fs.writeFileSync(join(folder, "apt.conf"), `${noHooks}#clear APT::Architectures;\n${options.join("")}`);
  for (const command of [["update"], ["download", ...names]])
    execFileSync("apt-get", ["-c", "apt.conf", "-qq", ...command], { cwd: folder });
  const debs = fs.readdirSync(folder);
  return (name) => join(folder, debs.find((deb) => deb.startsWith(`${name}_`)) ?? `${name}.deb`);
}
