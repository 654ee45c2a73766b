import fs from "node:fs";
import { CordwoodError, failure, unlessMissing } from "../../core/base/errors.ts";
import { replaceFile, using } from "../../core/base/fs/durable.ts";
import { readSmallFile } from "../../core/base/fs/small-file.ts";
import { decodeText, toBytes } from "../../core/base/text.ts";
import { DAY_MS } from "../../core/base/units.ts";
import { AccessLists } from "../system/files/access-lists.ts";
import type { Messages } from "../system/messages.ts";
import { formatState, parseState } from "./state-format.ts";
import { NEW_STATE_MODE, NO_STATE } from "./state-lock.ts";

const MAX_STATE_BYTES = 250_000_000;
const UNUSED_LIFE_MS = 365.2422 * DAY_MS;
const MAX_PROBLEMS_SHOWN = 20;

/** When each log was last rotated. */
export class RotationState {
  readonly path: string;
  readonly #rotatedMs: Map<string, number>;
  readonly #used = new Set<string>();
  #isChanged: boolean;

  /** A file that cannot be read at all is an error: going on would reset every log's clock. */
  constructor(path: string, messages: Messages) {
    this.path = path;
    messages.debug(`Reading state from file: ${path}`);
    let bytes: Buffer | undefined;
    try {
      bytes = unlessMissing(() => readSmallFile(path, MAX_STATE_BYTES));
    } catch (cause) {
      throw failure(`error opening state file ${path}`, cause, "Name a file that you can read with --state.");
    }
    const { rotatedMs, problems } = parseState(bytes ? decodeText(bytes) : "");
    for (const problem of problems.slice(0, MAX_PROBLEMS_SHOWN)) {
      messages.fail(new CordwoodError(`${problem} in state file ${path}`, { advice: "The other lines are kept." }));
    }
    this.#rotatedMs = rotatedMs;
    this.#isChanged = problems.length > 0 || !bytes?.length;
  }

  has(logPath: string): boolean {
    return this.#rotatedMs.has(logPath);
  }

  /** A log that is new to the file counts as rotated at the start of this hour. */
  lastRotatedMs(logPath: string, nowMs: number): number {
    const known = this.#rotatedMs.get(logPath);
    if (known !== undefined) return known;
    const now = new Date(nowMs);
    const hourMs = nowMs - (now.getMinutes() * 60 + now.getSeconds()) * 1000 - now.getMilliseconds();
    this.setRotated(logPath, hourMs);
    return hourMs;
  }

  setRotated(logPath: string, atMs: number): void {
    this.#rotatedMs.set(logPath, atMs);
    this.#isChanged = true;
  }

  markUsed(logPath: string): void {
    this.#used.add(logPath);
  }

  async save(nowMs: number): Promise<void> {
    if (this.path === NO_STATE) return;
    this.#rotatedMs.forEach((ms, path) => {
      if (nowMs - ms <= UNUSED_LIFE_MS || this.#used.has(path)) return;
      this.#rotatedMs.delete(path);
      this.#isChanged = true;
    });
    try {
      await using(fs.openSync(this.path, fs.constants.O_RDONLY | fs.constants.O_CREAT, NEW_STATE_MODE), async (old) => {
        const { mode, uid, gid } = fs.fstatSync(old);
        if (!this.#isChanged && !(mode & 0o004)) return;
        const lists = new AccessLists();
        lists.probe([this.path]);
        await replaceFile(this.path, toBytes(formatState(this.#rotatedMs)), 0o600, (fd) => {
          if (process.geteuid?.() === 0) fs.fchownSync(fd, uid, gid);
          lists.copy(old, fd, { withAcl: true });
          // Others lose read permission, as anyone who can read the state file could hold its lock.
          fs.fchmodSync(fd, mode & 0o773);
        });
      });
    } catch (cause) {
      throw failure(`error writing state file ${this.path}`, cause);
    }
  }
}
