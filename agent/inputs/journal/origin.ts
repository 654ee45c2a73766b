import type { LogOrigin } from "../../../core/intake/policy/origin.ts";
import type { JournalSource } from "../../../core/settings/sources.ts";
import type { Context } from "../../system/context.ts";

export function journalOrigin({ settingsPath }: Context, { directory, stream = "journal" }: JournalSource): LogOrigin {
  return { log: directory ? `journal:${settingsPath(directory)}` : "journal", chosen: { stream } };
}
