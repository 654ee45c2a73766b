/** The rules of `logs` and the sources as one list, and the logs that each of them covers. */
import { globMatcher, hasWildcard } from "../../base/glob.ts";
import { logMatcher, spellingsOf } from "../../settings/log-patterns.ts";
import type { Settings } from "../../settings/schema.ts";
import { objectUrl } from "../../storage/store/bucket-prefix.ts";
import { containerSourcesOf, DOCKER_LOG, hasContainerSources, isContainerLog, namespaceLog } from "./container-logs.ts";

export type LogRule = Omit<NonNullable<Settings["logs"]>[number], "match">;

export interface PolicyRule extends LogRule {
  readonly kind: "logs" | "files" | "journal" | "containers" | "cloudwatch" | "bucket";
  /** Where the rule stands in the settings, such as `logs[0]`. */
  readonly name: string;
  /** Patterns of paths. For CloudWatch, a group's name, or the start of one and a `*`. For a bucket, the start of its URLs. */
  readonly match: readonly string[];
  readonly exclude?: readonly string[] | undefined;
  /** A pattern of containers' names. The rule then covers only those containers' lines, and not their whole log. */
  readonly container?: string | undefined;
}

export const CLOUDWATCH_LOG = "cloudwatch:";

/** True when the settings have a source that a host's runs collect. */
export const hasHostSources = (settings: Settings): boolean =>
  Boolean(settings.sources?.files || settings.sources?.journal) || hasContainerSources(settings);

/** A pattern in a container source's `exclude` is a rule with `archive: false`. */
function exclusion(name: string, log: string, container = "*"): PolicyRule {
  const rule: PolicyRule = { kind: "containers", name: `sources.${name}`, match: [log], archive: false };
  return container === "*" ? rule : { ...rule, container };
}

/** A namespace's rule comes before its source's, so that its `encrypt` counts in place of the source's. */
function containerRules(sources: Settings["sources"]): PolicyRule[] {
  const { kubernetes, docker } = containerSourcesOf({ sources });
  const ruleOf = (name: string, match: string[], { labels, redact, encrypt }: LogRule): PolicyRule => {
    return { kind: "containers", name: `sources.${name}`, match, labels, redact, encrypt };
  };
  return [
    ...(kubernetes?.namespaces ?? []).map((rule, at) =>
      ruleOf(`kubernetes.namespaces[${at}]`, rule.match.map(namespaceLog), rule),
    ),
    ...(kubernetes ? [ruleOf("kubernetes", [namespaceLog("*")], kubernetes)] : []),
    ...(docker ? [ruleOf("docker", [DOCKER_LOG], docker)] : []),
    ...(kubernetes?.exclude ?? []).map((pattern, at) => {
      const [namespace = "", container] = pattern.split("/");
      return exclusion(`kubernetes.exclude[${at}]`, namespaceLog(namespace), container);
    }),
    ...(docker?.exclude ?? []).map((pattern, at) => exclusion(`docker.exclude[${at}]`, DOCKER_LOG, pattern)),
  ];
}

/** The rules of `logs` in their order, and then the sources. */
export function policyRulesOf({ logs = [], sources = {} }: Pick<Settings, "logs" | "sources">): PolicyRule[] {
  const { files = [], journal, cloudwatch = [], s3 = [] } = sources;
  const journals = journal === true ? [{}] : journal ? [journal] : [];
  return [
    ...logs.map((rule, at): PolicyRule => ({ ...rule, kind: "logs", name: `logs[${at}]` })),
    ...files.map(({ match, exclude, host, stream, labels, redact, encrypt }, at): PolicyRule => {
      return { kind: "files", name: `sources.files[${at}]`, match, exclude, host, stream, labels, redact, encrypt };
    }),
    ...journals.map(({ stream = "journal", labels, redact, encrypt }: LogRule): PolicyRule => {
      return { kind: "journal", name: "sources.journal", match: ["journal"], stream, labels, redact, encrypt };
    }),
    ...containerRules(sources),
    ...cloudwatch.map(({ group, prefix, exclude, labels, redact, encrypt }, at): PolicyRule => {
      const match = [group ?? `${prefix}*`];
      return { kind: "cloudwatch", name: `sources.cloudwatch[${at}]`, match, exclude, labels, redact, encrypt };
    }),
    // `exclude` is no part of the rule, so a folder that is handed to another source keeps this source's protection.
    ...s3.map(({ url, exclude: _, kms_key: __, ...rule }, at): PolicyRule => {
      return { ...rule, kind: "bucket", name: `sources.s3[${at}]`, match: [objectUrl(url.bucket, url.prefix)] };
    }),
  ];
}

export type LogMatcher = (log: string) => boolean;

function anyOf(patterns: readonly string[]): LogMatcher {
  const matchers = patterns.map(logMatcher);
  // A pattern also matches its own text, so that a rule's effect can be looked up while no log matches the pattern.
  return (log) => patterns.includes(log) || matchers.some((matches) => matches(log));
}

/** True when a rule of a container source covers some or all of a log's containers. */
export function coversContainersOf({ kind, match }: PolicyRule, log: string): boolean {
  return kind === "containers" && isContainerLog(log) && match.some((each) => each === log || globMatcher(each)(log));
}

/** `spell` gives the patterns to try in place of each of the rule's own. */
export function ruleMatcher(rule: PolicyRule, spell = (pattern: string) => [pattern]): LogMatcher {
  const { kind, match, exclude = [] } = rule;
  if (kind === "journal") return (log) => /^journal(:|$)/.test(log);
  if (kind === "bucket") return (log) => match.some((start) => log.startsWith(start));
  if (kind === "containers") return (log) => rule.container === undefined && coversContainersOf(rule, log);
  if (kind === "cloudwatch") {
    const isNamed = (log: string, name: string): boolean =>
      name.endsWith("*") ? log.startsWith(CLOUDWATCH_LOG + name.slice(0, -1)) : log === CLOUDWATCH_LOG + name;
    return (log) => match.some((name) => isNamed(log, name)) && !exclude.some((name) => isNamed(log, name));
  }
  const isMatched = anyOf(match.flatMap(spell));
  const isExcluded = anyOf(exclude.flatMap(spell));
  return (log) => isMatched(log) && !isExcluded(log);
}

/**
 * The end of a pattern, which the paths in a copy of the host's tree still have: all from its last plain folder on.
 * `/srv/shop/logs/*.log` gives `logs/*.log`. A copy of /var/log often has another name, so `/var/log/auth.log` gives
 * `auth.log`.
 */
export function patternEndsOf(pattern: string): string[] {
  return spellingsOf(pattern).map((each) => {
    const steps = each.replace(/^\/var\/log\/(?=[^*?[])/, "").split("/");
    const lastPlainFolder = steps.slice(0, -1).findLastIndex((step) => step !== "" && !hasWildcard(step));
    return steps.slice(Math.max(lastPlainFolder, 0)).join("/");
  });
}

/** A pattern's file name, if that starts with plain text and so says which log is meant. */
export function patternNamesOf(pattern: string): string[] {
  return spellingsOf(pattern)
    .map((each) => each.slice(each.lastIndexOf("/") + 1))
    .filter((name) => /^[^*?[]/.test(name));
}
