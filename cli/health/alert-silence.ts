import type { Command } from "commander";
import { RULE_NAMES } from "../../core/base/conditions.ts";
import { CordwoodError, UsageError } from "../../core/base/errors.ts";
import { DAY_MS } from "../../core/base/units.ts";
import { stateKey } from "../../core/monitoring/alerts/content/state.ts";
import { wakeNotifier } from "../../core/monitoring/alerts/inbox.ts";
import { activeSilences, readLedger, setSilence } from "../../core/monitoring/alerts/ledger.ts";
import { toSafeLine } from "../../core/storage/reports/report.ts";
import { openExistingArchive } from "../archive/existing-archive.ts";
import { contextOf } from "../common-options.ts";
import { printMessage } from "../output.ts";
import { unknownRuleError } from "./unknown-rule.ts";

const LONGEST_SILENCE_DAYS = 90;

interface Flags {
  readonly for?: number;
  readonly end?: boolean;
  readonly reason?: string;
}

export async function silence(rule: string, { for: forMs = 0, end, reason }: Flags, command: Command): Promise<void> {
  if (!forMs && !end)
    throw new UsageError("a silence needs a length", { advice: "Add --for 2h, or --end to end a silence now." });
  if (forMs > LONGEST_SILENCE_DAYS * DAY_MS) {
    throw new UsageError(`a silence lasts at most ${LONGEST_SILENCE_DAYS} days`, {
      advice: "To turn a rule off for good, remove it from the settings or list it in alert_rules.disable.",
    });
  }
  const { settings } = await contextOf(command);
  const store = await openExistingArchive(command);
  const isSilenced = activeSilences(await readLedger(store), Date.now()).some((each) => each.rule === rule);
  const known = [...(settings.alert_rules?.content ?? []).map(({ name }) => name), ...RULE_NAMES];
  // An operator's own settings need not have the rules that the stack or the maintainer checks.
  if (!isSilenced && !known.includes(rule) && !(await store.head(stateKey(rule)))) throw unknownRuleError(rule, known);
  if (end && !isSilenced)
    throw new CordwoodError(`the rule ${rule} is not silenced`, { advice: 'See "cordwood status --fleet".' });

  const sinceMs = Date.now();
  const untilMs = sinceMs + Math.round(forMs);
  await setSilence(store, { rule, sinceMs, untilMs, reason: reason && toSafeLine(reason) }, sinceMs);
  await wakeNotifier(store, sinceMs);
  const until = new Date(untilMs).toISOString().replace(/\.\d+/, "");
  printMessage(end ? `The silence of ${rule} has ended.` : `${rule} is silenced until ${until}.`);
}
