import { basename, dirname, join, resolve } from "node:path";
import { globMatcher } from "../../../core/base/glob.ts";
import { coversContainersOf, type LogRule } from "../../../core/intake/policy/rules.ts";
import { logMatcher } from "../../../core/settings/log-patterns.ts";
import { isBucketUrl } from "../../../core/storage/store/bucket-prefix.ts";
import { realFolder } from "../../system/files/real-folder.ts";
import { containerOrigins, containersOnHost } from "./containers.ts";
import { type DoctorFinding, type HostSetup, warning } from "./finding.ts";
import { sourcePaths } from "./unrotated-logs.ts";

/** Ends a message with what a rule that matches nothing fails to do. */
function idleEffectOf({ redact = [], encrypt = [] }: LogRule): string {
  const idle = [redact.length > 0 && "redacts", encrypt.length > 0 && "encrypts"].filter(Boolean).join(" and ");
  return idle && `, so it ${idle} nothing`;
}

/** The patterns in a container source's `namespaces` and `exclude`. */
function* unmatchedContainerRules({ context }: HostSetup): Generator<DoctorFinding> {
  const containers = containersOnHost(context);
  for (const rule of context.policies.rules.filter(({ kind, name }) => kind === "containers" && name.endsWith("]"))) {
    const isNamed = globMatcher(rule.container ?? "*");
    for (const pattern of rule.match) {
      if (containers.some(({ log, name }) => coversContainersOf({ ...rule, match: [pattern] }, log) && isNamed(name())))
        continue;
      const which = rule.container ? `container named ${rule.container} in ${pattern}` : `container in ${pattern}`;
      yield warning(
        `${rule.name} matches no ${which} on this host${idleEffectOf(rule)}`,
        "Correct that pattern in the settings, unless those containers run only elsewhere or later.",
      );
    }
  }
}

/** A mistyped `match` fails in silence, and a log that its `redact` or `encrypt` was meant for is then archived as it is. */
export function* unmatchedRules(setup: HostSetup): Generator<DoctorFinding> {
  const resolved = (path: string): string =>
    path.startsWith("/") ? join(realFolder(dirname(path)), basename(path)) : path;
  const named = [...setup.sets.flatMap(({ paths }) => paths.map((path) => resolve(path))), ...sourcePaths(setup)];
  const logs = [...named, ...named.map(resolved), ...containerOrigins(setup.context).map(({ log }) => log)];
  yield* unmatchedContainerRules(setup);
  for (const { match, ...rule } of setup.context.settings.logs ?? []) {
    // The check of the buckets looks at the rules for objects.
    for (const pattern of match.filter(
      (each) => !isBucketUrl(each) && ![each, resolved(each)].some((spelling) => logs.some(logMatcher(spelling))),
    )) {
      yield warning(
        `the rule for ${pattern} matches no log on this host${idleEffectOf(rule)}`,
        "Correct the rule's `match` in the settings, unless the rule is for imports or for a log that does not exist yet.",
      );
    }
  }
}
