/**
 * The host's memory of what its settings have protected. Without it, a settings file that a full disk or a failed deploy
 * has emptied would send every log off in the clear. docs/internals/format.md specifies the file.
 */

import fs from "node:fs";
import { join } from "node:path";
import { CordwoodError, errorCode, failure } from "../../core/base/errors.ts";
import { replaceFile } from "../../core/base/fs/durable.ts";
import { sha256 } from "../../core/base/sha256.ts";
import { DAY_MS } from "../../core/base/units.ts";
import type { LogOrigin } from "../../core/intake/policy/origin.ts";
import { PROTECTIONS, protects, type Safeguard } from "../../core/intake/policy/policy.ts";
import type { PolicyRule } from "../../core/intake/policy/rules.ts";
import type { DroppedProtection } from "../../core/storage/reports/report.ts";
import type { OpenSpool } from "../spool/destinations/open.ts";
import { Queue } from "../spool/queue.ts";
import { Spool } from "../spool/spool.ts";
import { type Context, logPoliciesOf } from "../system/context.ts";
import { readProtectionFile } from "../system/former-folders.ts";
import { asPossibleCopy } from "./origins.ts";

const VERSION = 1;
/** Reports name a dropped protection for this long, so that one lost report does not lose the alert. */
const REPORT_FOR_MS = DAY_MS;
const LOST_ADVICE =
  "Put the settings back, and the next run archives what has waited. To archive it unprotected, write `logs: []` in the settings file.";

interface RememberedSettings {
  readonly file: string;
  /** False while only imports have used this settings file. */
  readonly isRoutine: boolean;
  readonly rules: readonly PolicyRule[];
}

interface Memory {
  readonly settings: readonly RememberedSettings[];
  readonly dropped: ReadonlyArray<DroppedProtection & { readonly atMs: number }>;
  /** The keys that were in the spool when redaction was added, and so may lack it. */
  readonly unredacted: readonly string[];
}

/**
 * The rules in the form in which they are saved. A redaction pattern or a mistaken recipient may be a secret, so only a
 * hash of each pattern is kept, and of the recipients only the fact that there are some.
 */
function rememberedRules(rules: readonly PolicyRule[]): PolicyRule[] {
  const ofHost = rules.filter(({ kind }) => kind !== "cloudwatch");
  if (!ofHost.some(protects)) return [];
  return ofHost.map(({ kind, name, match, exclude, container, stream, archive, redact, encrypt }) => ({
    kind,
    name,
    match,
    exclude,
    container,
    stream: typeof stream === "string" ? stream : undefined,
    archive,
    redact: redact?.map((each) => (typeof each === "string" ? each : { pattern: sha256(each.pattern).slice(0, 16) })),
    encrypt: encrypt?.slice(0, 1).map(() => "*"),
  }));
}

/** True when the settings file is empty or gone. */
const areSettingsLost = ({ settings }: Context): boolean => Object.keys(settings).length === 0;
const pathOf = ({ dataDir }: Context): string => join(new Spool(dataDir).folder, "protection.json");
const isRecent = ({ atMs }: Memory["dropped"][number]): boolean => Date.now() - atMs < REPORT_FOR_MS;

function readMemory(path: string): Memory {
  const saved = readProtectionFile<Memory>(path, VERSION, ["settings", "dropped", "unredacted"]);
  const { settings = [], dropped = [], unredacted = [] } = saved ?? {};
  return { settings, dropped, unredacted };
}

/** The protections that an edit of the settings has lately dropped. */
export function droppedProtectionsOf(context: Context): DroppedProtection[] {
  try {
    return readMemory(pathOf(context)).dropped.filter(isRecent);
  } catch (error) {
    // Sealing has already failed on the same unreadable file, and the report must still go out to say so.
    if (error instanceof CordwoodError) return [];
    throw error;
  }
}

export class ProtectionMemory {
  readonly #context: Context;
  readonly #path: string;
  #memory: Memory;

  constructor(context: Context) {
    this.#context = context;
    this.#path = pathOf(context);
    this.#memory = readMemory(this.#path);
  }

  /** True when the settings are empty or gone, and earlier settings protected a log. */
  get holdsLogsBack(): boolean {
    return this.#lostSettings().length > 0;
  }

  /** Set when the settings are empty or gone, and those of the host's earlier runs protected a log. */
  get lostSettingsError(): CordwoodError | undefined {
    const lost = this.#lostSettings().find(({ isRoutine }) => isRoutine);
    if (!lost) return undefined;
    const logs = [...new Set(lost.rules.filter(protects).flatMap(({ match }) => match))].join(", ");
    const message = `${this.#describeLoss(lost)}, so the logs that were protected are rotated but not archived: ${logs}`;
    return new CordwoodError(message, { advice: LOST_ADVICE });
  }

  /** Throws when the settings are empty or gone, and earlier settings protected the content. */
  checkNotWaiting(origin: LogOrigin, safeguards: readonly Safeguard[] = PROTECTIONS): void {
    for (const lost of this.#lostSettings()) {
      // Holding a log back costs only time, so a log that merely looks like a protected one is held back too.
      const { reasons } = logPoliciesOf(lost.rules, this.#context).policyFor(asPossibleCopy(origin));
      const safeguard = safeguards.find((each) => reasons[each].length > 0);
      if (!safeguard) continue;
      const setting = safeguard === "archive" ? "archive: false" : safeguard;
      throw new CordwoodError(`${this.#describeLoss(lost)}, and this log had ${setting}`, { advice: LOST_ADVICE });
    }
  }

  mayLackRedaction(key: string): boolean {
    return this.#memory.unredacted.includes(key);
  }

  async noteRedacted(keys: readonly string[]): Promise<void> {
    if (!keys.some((key) => this.mayLackRedaction(key))) return;
    this.#memory = readMemory(this.#path);
    const unredacted = this.#memory.unredacted.filter((key) => !keys.includes(key));
    await this.#save({ ...this.#memory, unredacted });
  }

  /** The protections that the present settings drop, and that no command has warned of yet. */
  async unnoticedDrops(): Promise<DroppedProtection[]> {
    const change = this.#change(true);
    if (!change) return [];
    const { droppedProtections } = await import("./protection-changes.ts");
    return droppedProtections(this.#context, change.before, change.now.rules);
  }

  /** Remembers the present settings and the folders that they protect, and warns of each protection that they drop. */
  async update({ writer, destinations }: OpenSpool, isRoutine: boolean): Promise<void> {
    const { policies, formerFolders, reporter } = this.#context;
    const folders = formerFolders.addFoldersOf(policies.rules.filter(protects).flatMap(({ match }) => match));
    if (folders) await this.#write(formerFolders.path, folders);
    const change = this.#change(isRoutine);
    if (!change) return;
    const { before, now } = change;
    const { file } = now;
    const others = this.#memory.settings.filter((each) => each.file !== file);
    const { droppedProtections, addsRedaction } = await import("./protection-changes.ts");
    const dropped = droppedProtections(this.#context, before, now.rules);
    for (const { detail } of dropped)
      reporter.warn(detail, `If that is a mistake, correct ${file} at once. This warning is not repeated.`);
    const queued = destinations.all.flatMap(({ queueSuffix }) => new Queue(writer.spool, queueSuffix).entries());
    const isNewlyRedacted = addsRedaction(this.#context, before[0] ?? [], now.rules);
    await this.#save({
      settings: [...others.filter((each) => fs.existsSync(each.file) || (each.isRoutine && !now.isRoutine)), now],
      dropped: [...this.#memory.dropped.filter(isRecent), ...dropped.map((each) => ({ ...each, atMs: Date.now() }))],
      unredacted: queued.map(({ key }) => key).filter((key) => isNewlyRedacted || this.mayLackRedaction(key)),
    });
  }

  /**
   * The present rules, if they are not the remembered ones, and the earlier rules to compare them with. A file that is new
   * to the host's routine runs is compared with the files that those runs had before.
   */
  #change(isRoutine: boolean): { now: RememberedSettings; before: Array<readonly PolicyRule[]> } | undefined {
    const { settingsFile: file, policies, areSettingsBroken } = this.#context;
    if (areSettingsLost(this.#context) || areSettingsBroken || file === undefined) return undefined;
    const { settings } = this.#memory;
    const own = settings.find((each) => each.file === file);
    const now = { file, isRoutine: isRoutine || own?.isRoutine === true, rules: rememberedRules(policies.rules) };
    if (JSON.stringify(own) === JSON.stringify(now) || settings.length + now.rules.length === 0) return undefined;
    const replaced = now.isRoutine && !own?.isRoutine ? settings.filter((each) => each.isRoutine) : [];
    return { now, before: [...(own ? [own] : []), ...replaced].map(({ rules }) => rules) };
  }

  #lostSettings(): RememberedSettings[] {
    if (!areSettingsLost(this.#context)) return [];
    const { settings } = this.#memory;
    const own = settings.filter(({ file }) => file === this.#context.settingsFile);
    return (own.length > 0 ? own : settings).filter(({ rules }) => rules.length > 0);
  }

  #describeLoss({ file }: RememberedSettings): string {
    if (file === this.#context.settingsFile) return `the settings file ${file} is empty`;
    return fs.existsSync(file) ? `this command was not given --settings ${file}` : `the settings file ${file} is gone`;
  }

  #save(memory: Memory): Promise<void> {
    this.#memory = memory;
    return this.#write(this.#path, `${JSON.stringify({ version: VERSION, ...memory })}\n`);
  }

  /** A full disk must not keep the spool from being shipped, so a failure is only a warning. The next run tries again. */
  async #write(path: string, text: string): Promise<void> {
    try {
      await replaceFile(path, text, 0o600);
    } catch (cause) {
      if (errorCode(cause) === undefined) throw cause;
      this.#context.reporter.warn(failure(`cannot write ${path}`, cause).message, "Check the spool's disk.");
    }
  }
}
