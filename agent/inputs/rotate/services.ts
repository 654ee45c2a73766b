import type { RotationState } from "../../logrotate/state.ts";
import type { Context } from "../../system/context.ts";
import type { AccessLists } from "../../system/files/access-lists.ts";
import type { Folders } from "../../system/files/folder.ts";
import type { Writers } from "../../system/files/writers.ts";
import type { Messages } from "../../system/messages.ts";
import type { Archiving } from "./archiving.ts";
import type { BacklogMemo } from "./backlog-memo.ts";
import type { RotationJournal } from "./journal.ts";
import type { Overlaps } from "./overlaps.ts";

/** All that one run of rotation has to work with. Only `rotate` sees it whole: see `Uses`. */
interface RotationServices {
  readonly context: Context;
  readonly messages: Messages;
  /** The current time, taken once, so that every decision of the run uses the same time. */
  readonly nowMs: number;
  readonly isForced: boolean;
  readonly isDryRun: boolean;
  /** With `archive_only`, another program rotates, and this run changes nothing outside the spool. */
  readonly sealsOnly: boolean;
  readonly mailCommand: string;
  /** The descriptor that holds the state file's lock. */
  readonly lockFd: number | undefined;
  readonly writerSettings: Context["settings"]["writers"];
  readonly state: RotationState;
  readonly journal: RotationJournal;
  readonly overlaps: Overlaps;
  readonly folders: Folders;
  readonly writers: Writers;
  readonly accessLists: AccessLists;
  readonly archiving: Archiving;
  readonly backlog: BacklogMemo;
}

/** A function names the services that it uses, so that its signature says what it may touch. */
export type Uses<Name extends keyof RotationServices> = Pick<RotationServices, Name>;
