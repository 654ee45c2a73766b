import type { Command } from "commander";
import { likelyMistakesOf, mismatchesOf } from "../../agent/setup/doctor/idle-rule.ts";
import { adviceOf, severityOf } from "../../core/base/conditions.ts";
import { DAY_MS, formatSize, plural } from "../../core/base/units.ts";
import { type Firing, replayRule } from "../../core/monitoring/alerts/content/replay.ts";
import { compileRule } from "../../core/monitoring/alerts/content/rule.ts";
import { ruleSetOf } from "../../core/monitoring/alerts/content/rule-set.ts";
import { timeWord } from "../../core/monitoring/alerts/content/wording.ts";
import { onceForEachProblem } from "../../core/reading/search/merge.ts";
import { type StoreUsage, withUsageCounted } from "../../core/reading/search/store-usage.ts";
import { openExistingArchive } from "../archive/existing-archive.ts";
import { contextOf } from "../common-options.ts";
import { readIdentities } from "../identity-option.ts";
import { printJson, printMessage, printTable, printWarning } from "../output.ts";
import { filterFromFlags } from "../read/filters.ts";
import { UnreadReport } from "../read/unread-report.ts";
import { unknownRuleError } from "./unknown-rule.ts";

function jsonRow(rule: string, { condition, firedMs, resolvedMs }: Firing): object {
  const { subject, host = null, detail } = condition;
  const stream = condition.hasOtherStreams ? null : (condition.stream ?? null);
  const [fired, resolved] = [firedMs, resolvedMs].map((ms) => (ms === undefined ? null : new Date(ms).toISOString()));
  const severity = severityOf(condition);
  const advice = adviceOf(condition);
  return { rule, subject, fired, resolved, severity, host, stream, detail, advice };
}

function printFirings(firings: readonly Firing[]): void {
  const cells = firings.map(({ condition, firedMs, resolvedMs }) => [
    timeWord(firedMs),
    resolvedMs === undefined ? "still open" : timeWord(resolvedMs),
    condition.detail,
  ]);
  if (cells.length > 0) printTable([["FIRED", "RESOLVED", "DETAIL"], ...cells]);
}

export async function tryRule(name: string, { json }: { json?: boolean }, command: Command): Promise<void> {
  const context = await contextOf(command);
  // A rule can be tried while `disable` turns it off.
  const ruleSet = { ...ruleSetOf(context.settings), rules: context.settings.alert_rules?.content ?? [] };
  const settings = ruleSet.rules.find((rule) => rule.name === name);
  if (!settings)
    throw unknownRuleError(
      name,
      ruleSet.rules.map((rule) => rule.name),
    );
  const rule = compileRule(settings, ruleSet);
  const nowMs = Date.now();
  const asked = filterFromFlags(command, nowMs);
  const untilMs = Math.min(asked.untilMs ?? nowMs, nowMs);
  const sinceMs = Math.min(asked.sinceMs ?? untilMs - DAY_MS, untilMs);

  const store = await openExistingArchive(command);
  const identities = await readIdentities(command);
  const unread = new UnreadReport();
  const usage: StoreUsage = { requests: 0, bytesRead: 0 };
  const reader = { ...onceForEachProblem(unread.listeners), identities };
  const firings = await replayRule(withUsageCounted(store, usage), rule, { sinceMs, untilMs }, reader);
  if (json) for (const firing of firings) printJson(jsonRow(name, firing));
  else printFirings(firings);
  const outcome = firings.length > 0 ? `would have raised ${plural(firings.length, "alert")}` : "would not have fired";
  printMessage(
    `The rule ${outcome} from ${timeWord(sinceMs)} to ${timeWord(untilMs)}. Read ${formatSize(usage.bytesRead)}, and sent nothing.`,
  );
  if (firings.length === 0 || settings.absent) {
    const sample = { store, identities, range: { sinceMs: sinceMs - rule.windowMs, untilMs }, ownLogs: [] };
    for (const { message, fix } of likelyMistakesOf(rule)) printWarning(message, fix);
    for await (const { message, fix } of mismatchesOf(rule, sample)) printWarning(message, fix);
  }
  unread.finish();
  if (unread.count > 0) process.exitCode = 3;
}
