/** The settings and configs as `watch` last found them sound. Each run gets these, whatever the files hold by then. */
import { CordwoodError } from "../../../core/base/errors.ts";
import { readToEnd } from "../../../core/base/fs/small-file.ts";
import type { Settings } from "../../../core/settings/schema.ts";
import { type ConfigBlock, readConfigBlocks } from "../../logrotate/blocks.ts";
import { configsOf } from "../../logrotate/defaults.ts";
import type { Context } from "../../system/context.ts";
import { Messages } from "../../system/messages.ts";

const MAX_SNAPSHOT_BYTES = 250_000_000;

export interface Snapshot {
  readonly settings: Settings;
  readonly blocks: readonly ConfigBlock[];
}

/**
 * At the start, configs with errors are used as far as they are sound, as logrotate does. A reload refuses configs with
 * errors.
 */
export function takeSnapshot(context: Context, configs: readonly string[], isReload: boolean): Snapshot {
  const messages = new Messages(context.reporter);
  const blocks = readConfigBlocks(configsOf(context, configs), messages);
  if (messages.failures.length > 0 && (isReload || blocks.length === 0))
    throw new CordwoodError("the logrotate configs have errors", { advice: "Correct those above." });
  return { settings: context.settings, blocks };
}

/** Reads the snapshot that `watch` sends to a run that it has started. */
export function receiveSnapshot(): Snapshot {
  return JSON.parse(readToEnd(0, MAX_SNAPSHOT_BYTES).toString());
}
