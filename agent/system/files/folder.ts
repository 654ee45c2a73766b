import fs from "node:fs";
import { unless, withErrorContext } from "../../../core/base/errors.ts";
import { syncFile, using } from "../../../core/base/fs/durable.ts";
import { osPath } from "../../../core/base/text.ts";
import type { Account } from "../accounts.ts";
import { asAccount } from "../su.ts";
import { namesIn } from "./expand.ts";
import { Listing } from "./listing.ts";
import { O_PATH, pathWithin, replacedError, withFolder } from "./open-folder.ts";

const { O_RDONLY, O_DIRECTORY, O_NOFOLLOW, O_NONBLOCK, O_NOCTTY, O_CREAT, O_NOATIME } = fs.constants;

/**
 * A folder of logs. Its owner may be a user who tries to trick root into changing other files. So each change is made
 * as the `su` account, follows no link, and goes through a descriptor that is checked to be the folder that was first
 * seen. No descriptor is kept open, so any number of folders stay within the limit on open files.
 */
export class Folder {
  readonly path: string;
  readonly account: Account | undefined;
  readonly stats: fs.BigIntStats;
  readonly listing: Listing;

  constructor(path: string, account: Account | undefined) {
    this.path = path;
    this.account = account;
    this.stats = asAccount(account, () => withFolder(path, (fd) => fs.fstatSync(fd, { bigint: true })));
    this.listing = new Listing(() =>
      withErrorContext(`cannot list ${path}`, () => asAccount(account, () => namesIn(path))),
    );
  }

  pathOf(name: string): string {
    return `${this.path}/${name}`;
  }

  /** Does not follow a symbolic link. */
  stat(name: string): fs.BigIntStats | undefined {
    const look = (): fs.BigIntStats | undefined =>
      fs.lstatSync(osPath(this.pathOf(name)), { bigint: true, throwIfNoEntry: false });
    return withErrorContext(`stat of ${this.pathOf(name)} failed`, () => asAccount(this.account, look));
  }

  /** Never blocks, even on a FIFO. Reads leave the access time alone, where the kernel allows this user to ask for that. */
  open(name: string, flags: number): number {
    const what = `error ${flags & O_CREAT ? "creating output file" : "opening"} ${this.pathOf(name)}`;
    const openWith = (extra: number): number =>
      this.#within((at) => fs.openSync(at(name), flags | extra | O_NOFOLLOW | O_NONBLOCK | O_NOCTTY, 0o600));
    const fd = withErrorContext(what, () => unless(["EPERM"], () => openWith(O_NOATIME)) ?? openWith(0));
    if (flags & O_CREAT) this.listing.add(name);
    return fd;
  }

  /** Replaces whatever has the new name. The caller has made sure that no file of value has it. */
  rename(name: string, target: Folder, newName: string): void {
    const move = (): void =>
      this.#within((from) =>
        target === this
          ? fs.renameSync(from(name), from(newName))
          : target.#within((to) => fs.renameSync(from(name), to(newName))),
      );
    withErrorContext(`failed to rename ${this.pathOf(name)} to ${target.pathOf(newName)}`, move);
    this.listing.remove(name);
    target.listing.add(newName);
  }

  /** Succeeds when the name is already gone. */
  remove(name: string): void {
    withErrorContext(`error unlinking log file ${this.pathOf(name)}`, () =>
      this.#within((at) => unless(["ENOENT"], () => fs.unlinkSync(at(name)))),
    );
    this.listing.remove(name);
  }

  sync(): Promise<void> {
    return using(
      this.#within((at) => fs.openSync(at("."), O_RDONLY | O_DIRECTORY)),
      syncFile,
    );
  }

  #within<T>(work: (at: (name: string) => string | Buffer) => T): T {
    return asAccount(this.account, () => {
      const fd = fs.openSync(osPath(this.path), O_PATH | O_DIRECTORY);
      try {
        const { dev, ino } = fs.fstatSync(fd, { bigint: true });
        if (dev !== this.stats.dev || ino !== this.stats.ino) throw replacedError(this.path);
        return work((name) => pathWithin(fd, this.path, name));
      } finally {
        fs.closeSync(fd);
      }
    });
  }
}

/** The folders of one run, each as it was first seen. */
export class Folders {
  readonly #known = new Map<string, Folder>();

  get(path: string, account: Account | undefined): Folder {
    const key = `${account?.uid}:${account?.gid}:${path}`;
    const folder = this.#known.get(key) ?? new Folder(path, account);
    this.#known.set(key, folder);
    return folder;
  }
}
