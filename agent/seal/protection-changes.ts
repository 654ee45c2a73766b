/** Compares two versions of the rules by what they do to this host's logs. */

import fs from "node:fs";
import { basename, dirname } from "node:path";
import { globMatcher } from "../../core/base/glob.ts";
import { groupBy } from "../../core/base/group-by.ts";
import { osPath } from "../../core/base/text.ts";
import type { LogPolicy } from "../../core/intake/policy/policy.ts";
import { type PolicyRule, ruleMatcher } from "../../core/intake/policy/rules.ts";
import type { RedactionRule } from "../../core/lines/redact/rules.ts";
import type { DroppedProtection } from "../../core/storage/reports/report.ts";
import { type Context, logPoliciesOf } from "../system/context.ts";
import { hostLogsOf } from "./host-logs.ts";

const MAX_LOGS_NAMED = 5;

/**
 * For a log or a pattern whose folder is gone: the new pattern that names the same log in another folder, if there is
 * one.
 */
function presentPathOf(log: string, before: readonly PolicyRule[], after: readonly PolicyRule[]): string {
  if (!log.startsWith("/") || fs.existsSync(osPath(dirname(log.replace(/[*?[{].*/s, "x"))))) return log;
  const isNew = (pattern: string): boolean => !before.some(({ match }) => match.includes(pattern));
  return (
    after.flatMap(({ match }) => match).find((each) => isNew(each) && globMatcher(basename(each))(basename(log))) ?? log
  );
}

/**
 * Each log's policy before and after. A pattern that matches no log yet is itself treated as a log, to stand for the
 * logs that may appear later.
 */
function policyPairs(
  context: Context,
  before: readonly PolicyRule[],
  after: readonly PolicyRule[],
): [LogPolicy, LogPolicy][] {
  const rules = [...before, ...after];
  const { own, matched } = hostLogsOf(context, rules);
  const logs = [...new Set([...own, ...matched])];
  const idle = rules.flatMap((rule) =>
    rule.match.filter((each) => !logs.some(ruleMatcher({ ...rule, match: [each] }))),
  );
  const old = logPoliciesOf(before, context);
  const present = logPoliciesOf(after, context);
  return [...new Set([...logs, ...idle])].map((log) => [
    old.policyFor({ log }),
    present.policyFor({ log: presentPathOf(log, before, after) }),
  ]);
}

/** `ip` and `ip_hash` hide the same text. */
const hiddenBy = (rule: RedactionRule): string => (typeof rule === "string" ? rule.replace("_hash", "") : rule.pattern);

function redactionsOnlyIn(one: LogPolicy, other: LogPolicy): RedactionRule[] {
  return one.redact.filter((rule) => !other.redact.some((each) => hiddenBy(each) === hiddenBy(rule)));
}

const excludesMore = (one: LogPolicy, other: LogPolicy): boolean =>
  one.excludedContainers.some(
    (name) => !other.excludedContainers.some((each) => each === name || globMatcher(each)(name)),
  );

function lossOf([before, after]: readonly [LogPolicy, LogPolicy]): string {
  if (!after.archive) return "";
  const rules = redactionsOnlyIn(before, after).map((rule) => (typeof rule === "string" ? rule : "a pattern"));
  const lost = [
    ...new Set(before.reasons.archive.map(({ rule }) => (rule.kind === "containers" ? "exclude" : "archive: false"))),
    before.archive && excludesMore(before, after) && "exclude",
    before.encrypt.length > 0 && after.encrypt.length === 0 && "encrypt",
    rules.length > 0 && `redact (${[...new Set(rules)].join(", ")})`,
  ];
  return lost.filter(Boolean).join(" and ");
}

/** One entry for each kind of protection that was dropped, however many logs have lost it. */
export function droppedProtections(
  context: Context,
  earlierVersions: ReadonlyArray<readonly PolicyRule[]>,
  after: readonly PolicyRule[],
): DroppedProtection[] {
  // The lines of a source that has left the settings stay on the host, unless logrotate's configs name its files.
  const isStillCollected = ([{ reasons }, { provenance }]: [LogPolicy, LogPolicy]): boolean =>
    [...reasons.redact, ...reasons.encrypt, ...reasons.archive].some(({ rule }) => rule.kind === "logs") ||
    hostLogsOf(context).own.has(provenance.source) ||
    context.policies.rules.some((rule) => rule.kind !== "logs" && ruleMatcher(rule)(provenance.source));
  const weakened = earlierVersions
    .flatMap((before) => policyPairs(context, before, after))
    .filter((pair) => lossOf(pair) && isStillCollected(pair));
  return [...groupBy(weakened, lossOf)].map(([loss, pairs]) => {
    const logs = [...new Set(pairs.map(([{ provenance }]) => provenance.source))];
    const more = logs.length > MAX_LOGS_NAMED ? ` and ${logs.length - MAX_LOGS_NAMED} more` : "";
    const named = logs.slice(0, MAX_LOGS_NAMED).join(", ") + more;
    const { source: log, stream } = pairs[0][0].provenance;
    return {
      log,
      stream,
      detail: `the settings no longer have ${loss} for ${named}, so lines now leave the host without it`,
    };
  });
}

export function addsRedaction(context: Context, before: readonly PolicyRule[], after: readonly PolicyRule[]): boolean {
  return policyPairs(context, before, after).some(
    ([old, present]) => redactionsOnlyIn(present, old).length > 0 || excludesMore(present, old),
  );
}
