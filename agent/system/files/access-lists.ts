import { spawnSync } from "node:child_process";
import fs from "node:fs";
import { CordwoodError, reason } from "../../../core/base/errors.ts";
import { SYSTEM_ENV } from "../../../core/base/fs/system-programs.ts";
import { exactCommand } from "../programs.ts";

const PATHS_PER_CALL = 400;

/**
 * ACLs and SELinux labels. Node can neither read nor set them, so `ls` finds the few files that have an ACL, many at
 * a time, and `cp` copies it from one open descriptor to another.
 */
export class AccessLists {
  readonly #inodesWithAcl = new Set<bigint>();
  readonly #hasSelinux = fs.existsSync("/sys/fs/selinux/enforce");

  probe(paths: readonly string[]): void {
    for (let at = 0; at < paths.length; at += PATHS_PER_CALL) {
      const command = exactCommand("ls", ["-dinqL", "--", ...paths.slice(at, at + PATHS_PER_CALL)]);
      // A path that has gone since is simply not listed.
      const { stdout } = spawnSync(...command, { encoding: "latin1", env: SYSTEM_ENV, maxBuffer: 1 << 24 });
      for (const [, inode = ""] of (stdout ?? "").matchAll(/^ *(\d+) \S{10}\+/gm))
        this.#inodesWithAcl.add(BigInt(inode));
    }
  }

  hasAcl(stats: fs.BigIntStats): boolean {
    return this.#inodesWithAcl.has(stats.ino);
  }

  /** Copies the SELinux label, and with `withAcl` the ACL and mode. `always` also clears an ACL that was inherited. */
  copy(fromFd: number, toFd: number, { withAcl = false, always = false }): void {
    const copiesAcl = withAcl && (always || this.hasAcl(fs.fstatSync(fromFd, { bigint: true })));
    const kept = [copiesAcl && "mode", this.#hasSelinux && "context"].filter(Boolean).join(",");
    if (!kept) return;
    const { status, error, stderr } = spawnSync(
      "cp",
      ["--attributes-only", `--preserve=${kept}`, "/proc/self/fd/3", "/proc/self/fd/4"],
      {
        stdio: ["ignore", "ignore", "pipe", fromFd, toFd],
        encoding: "utf8",
        env: SYSTEM_ENV,
      },
    );
    if (copiesAcl) this.#inodesWithAcl.add(fs.fstatSync(toFd, { bigint: true }).ino);
    // A file system that holds no ACLs or labels leaves nothing to keep.
    if (status === 0 || /not supported|No data available/.test(stderr ?? "")) return;
    throw new CordwoodError(`cannot copy the ACL or SELinux label: ${error ? reason(error) : stderr.trim()}`, {
      advice: "This needs the cp of GNU coreutils.",
    });
  }
}
