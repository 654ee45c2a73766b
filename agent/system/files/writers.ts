/** Which processes have which files open for writing, from /proc. */
import fs from "node:fs";
import { unless } from "../../../core/base/errors.ts";

/** The errors for a process that ended during the search, or that this user may not inspect. */
const UNSEEN = ["ENOENT", "ESRCH", "EACCES", "EPERM", "ENOTDIR", "ESTALE", "EIO", "ENOTCONN", "ENAMETOOLONG"];
/** The kernel gives the first PID namespace this fixed number. */
const HOST_PID_NAMESPACE = "pid:[4026531836]";

export interface Writer {
  readonly pid: number;
  readonly fd: string;
}

export interface FileIdentity {
  readonly dev: bigint;
  readonly ino: bigint;
}

const keyOf = ({ dev, ino }: FileIdentity): string => `${dev}:${ino}`;

function writtenFile({ pid, fd }: Writer): string | undefined {
  const link = `/proc/${pid}/fd/${fd}`;
  return unless(UNSEEN, () => {
    // Sockets and pipes have no path, and the link's own mode says whether the descriptor can write.
    if (!fs.readlinkSync(link).startsWith("/") || !(fs.lstatSync(link).mode & 0o200)) return undefined;
    return keyOf(fs.statSync(link, { bigint: true }));
  });
}

function scan(): Map<string, Writer[]> {
  const found = new Map<string, Writer[]>();
  const pids = (unless(UNSEEN, () => fs.readdirSync("/proc")) ?? [])
    .map(Number)
    .filter((pid) => pid && pid !== process.pid);
  for (const pid of pids) {
    for (const fd of unless(UNSEEN, () => fs.readdirSync(`/proc/${pid}/fd`)) ?? []) {
      const key = writtenFile({ pid, fd });
      if (key !== undefined) found.set(key, found.get(key)?.concat({ pid, fd }) ?? [{ pid, fd }]);
    }
  }
  return found;
}

export class Writers {
  #found: Map<string, Writer[]> | undefined;
  #sight: { readonly isRoot: boolean; readonly ownDevice: bigint | undefined } | undefined;

  /** Drops the cached result, so that the next call of `of` searches all processes again. */
  forget(): void {
    this.#found = undefined;
  }

  /** The writers of a file that the last search found, and that still have the file open. */
  of(file: FileIdentity): Writer[] {
    this.#found ??= scan();
    return this.#found.get(keyOf(file))?.filter((writer) => writtenFile(writer) === keyOf(file)) ?? [];
  }

  /** False when a writer could be hidden: we are not root, or we are in a container and the file is on a volume. */
  seesAllOf(file: FileIdentity): boolean {
    if (!this.#sight) {
      const namespace = unless(UNSEEN, () => fs.readlinkSync("/proc/self/ns/pid"));
      const ownDevice = namespace === HOST_PID_NAMESPACE ? undefined : fs.statSync("/", { bigint: true }).dev;
      this.#sight = { isRoot: process.geteuid?.() === 0 && namespace !== undefined, ownDevice };
    }
    return this.#sight.isRoot && (this.#sight.ownDevice ?? file.dev) === file.dev;
  }
}

export function appends({ pid, fd }: Writer): boolean {
  const flags = /^flags:\s*(\d+)/m.exec(
    unless(UNSEEN, () => fs.readFileSync(`/proc/${pid}/fdinfo/${fd}`, "utf8")) ?? "",
  )?.[1];
  return flags === undefined || (Number.parseInt(flags, 8) & fs.constants.O_APPEND) !== 0;
}

/** `nginx (pid 812)`, once for each process. */
export function writerNames(writers: readonly Writer[]): string[] {
  return [...new Set(writers.map((writer) => writer.pid))].map(
    (pid) => `${unless(UNSEEN, () => fs.readFileSync(`/proc/${pid}/comm`, "utf8").trim()) ?? "a process"} (pid ${pid})`,
  );
}
