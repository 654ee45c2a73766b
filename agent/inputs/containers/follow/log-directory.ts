/** Tells a runtime's directory whose containers were deleted from one that is not mounted, or is the wrong folder. */
import fs from "node:fs";
import { join } from "node:path";
import { unless } from "../../../../core/base/errors.ts";
import { inodeOf } from "../../../system/files/fingerprint.ts";
import type { Notice } from "../copies/checkpoint.ts";
import type { Runtime } from "../runtimes/runtime.ts";

/** Listing the directory meets these errors too, and reports them. */
const UNLISTABLE = ["ENOENT", "ENOTDIR", "EACCES", "EIO", "ESTALE", "ENOTCONN", "ELOOP"];

const namesIn = (folder: string): string[] => unless(UNLISTABLE, () => fs.readdirSync(folder)) ?? [];
const holdsOwnFolders = ({ ownFolder }: Runtime, folder: string): boolean =>
  namesIn(folder).some((name) => ownFolder.test(name));

export class LogDirectory {
  /** The inode that the directory had when it last held a container. */
  inode: string | undefined;
  readonly runtime: Runtime;

  constructor(runtime: Runtime, inode: string | undefined) {
    this.runtime = runtime;
    this.inode = inode;
  }

  get awayProblem(): Notice {
    return {
      message: `${this.runtime.directory} has no container's folder, and is not the folder that had them`,
      advice:
        "Mount the logs there again, or correct the source's `directory`. The agent then goes on where it stopped.",
    };
  }

  /** True when the directory is gone, or a folder without containers has taken its place. Its files then do not count as deleted. */
  isAway(): boolean {
    const inode = this.#presentInode();
    return !inode || (this.inode !== undefined && inode !== this.inode && !this.#hasContainers());
  }

  rememberInode(): void {
    const inode = this.#presentInode();
    if (inode !== this.inode && this.#hasContainers()) this.inode = inode;
  }

  #presentInode(): string | undefined {
    return unless(UNLISTABLE, () => inodeOf(fs.statSync(this.runtime.directory, { bigint: true })));
  }

  #hasContainers(): boolean {
    return holdsOwnFolders(this.runtime, this.runtime.directory);
  }
}

/** Call it when no container's log was found. Undefined if the directory holds nothing that the runtime would not make. */
export function wrongFolderProblem(runtime: Runtime): Notice | undefined {
  const { directory, kind, ownFolder } = runtime;
  if (namesIn(directory).every((name) => ownFolder.test(name) || name === "lost+found" || name.startsWith(".")))
    return undefined;
  const usual = join(directory, kind === "docker" ? "containers" : "pods");
  const meant = holdsOwnFolders(runtime, usual)
    ? usual
    : `the folder that has a folder for each ${kind === "docker" ? "container" : "pod"}`;
  return {
    message: `sources.${kind} archives nothing, because ${directory} holds other files and no container's log`,
    advice: `Set the source's \`directory\` to ${meant}.`,
  };
}
