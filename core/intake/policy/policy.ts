/** The one place that decides what may leave a host, and how. docs/reference/settings.md gives the rules to users. */

import { basename } from "node:path";
import { globMatcher } from "../../base/glob.ts";
import { groupBy } from "../../base/group-by.ts";
import { type Labels, mergeLabels } from "../../base/labels.ts";
import { coversStream, type ParserScope } from "../../lines/formats/parsers/scope.ts";
import type { RedactionRule } from "../../lines/redact/rules.ts";
import type { Provenance } from "../../storage/archive/format.ts";
import { isContainerLog } from "./container-logs.ts";
import { type LogNames, namesOf } from "./names.ts";
import type { HostLogs, LogOrigin } from "./origin.ts";
import { type FolderPaths, RuleFinder } from "./rule-finder.ts";
import { coversContainersOf, type LogRule, type PolicyRule } from "./rules.ts";

/** What all the archives of one log share. */
export type LogProvenance = Omit<Provenance, "lastWrite" | "repeat">;

/** The settings that keep lines, or parts of them, from the store's readers. */
export type Safeguard = "archive" | "live" | "redact" | "encrypt";

export interface Reason {
  readonly rule: PolicyRule;
  /** True when the rule names neither the log nor its stream, and the file only looks like a copy of the rule's log. */
  readonly isGuess: boolean;
}

export interface LogPolicy {
  readonly provenance: LogProvenance;
  readonly archive: boolean;
  readonly live: boolean;
  readonly redact: readonly RedactionRule[];
  /** The recipients as they are written. An empty list leaves the lines unencrypted. */
  readonly encrypt: readonly string[];
  /** Each line is a container's record, and `redact` applies to the text inside it. */
  readonly hasRecords: boolean;
  /** Patterns of the containers whose records must lose their text, as they were copied before `exclude` named them. */
  readonly excludedContainers: readonly string[];
  /** The encoding that a parser states for the stream, in which `redact` must read the text. */
  readonly encoding: string | undefined;
  /** The rules that turn each safeguard on. */
  readonly reasons: Readonly<Record<Safeguard, readonly Reason[]>>;
}

export interface PolicySurroundings {
  readonly host: string;
  /** The labels at the top of the settings. */
  readonly labels?: Labels | undefined;
  /** The zone of a log that no rule gives one. */
  timeZone(): string;
  readonly folders?: FolderPaths;
  readonly parsers?: readonly ParserScope[] | undefined;
}

function turnsOn(rule: LogRule, safeguard: Safeguard): boolean {
  const value = rule[safeguard];
  return value === false || (typeof value === "object" && value.length > 0);
}

/**
 * The safeguards that keep text out of the store for good. `live: false` is not among them, as it only delays the text.
 */
export const PROTECTIONS = ["archive", "redact", "encrypt"] as const;

export const protects = (rule: LogRule): boolean => PROTECTIONS.some((safeguard) => turnsOn(rule, safeguard));

/**
 * Of the rules that cover one path, those that count for a safeguard. Among the rules of `logs`, the last one counts. A
 * source's `redact` is added to that rule's, and a source's `encrypt` replaces that rule's.
 */
function deciding(covering: readonly PolicyRule[], safeguard: Safeguard): PolicyRule[] {
  const setting = covering.filter((rule) => rule[safeguard] !== undefined);
  const last = setting.filter(isOfLogs).slice(-1);
  const sources = setting.filter((rule) => !isOfLogs(rule));
  if (safeguard === "redact" || sources.length === 0) return [...last, ...sources];
  // A file belongs to the first source that matches it. A log group or an object belongs to all of its sources.
  return sources[0]?.kind === "cloudwatch" || isOfBucket(sources[0]) ? sources : sources.slice(0, 1);
}

/** The rules that give one log its labels, the weakest first: those of `logs`, and then the log's sources. */
function labelling(covering: readonly PolicyRule[]): PolicyRule[] {
  const sources = covering.filter((rule) => !isOfLogs(rule));
  // A file belongs to the first source that matches it, and a namespace's rule stands before its source's.
  const own = sources[0]?.kind === "files" ? sources.slice(0, 1) : sources;
  return [...covering.filter(isOfLogs), ...(own[0]?.kind === "containers" ? own.reverse() : own)];
}

const isOfLogs = ({ kind }: PolicyRule): boolean => kind === "logs";
const isOfBucket = (rule: PolicyRule | undefined): boolean => rule?.kind === "bucket";

export class Policies {
  readonly #finder: RuleFinder;
  readonly #surroundings: PolicySurroundings;
  readonly #logsByStream = new WeakMap<HostLogs, Map<string, string[]>>();

  constructor(rules: readonly PolicyRule[], surroundings: PolicySurroundings) {
    this.#finder = new RuleFinder(rules, surroundings.folders);
    this.#surroundings = surroundings;
  }

  get rules(): readonly PolicyRule[] {
    return this.#finder.rules;
  }

  /** The rules of `logs` that match a log, and then an object's sources, as one. For each key the last rule wins. */
  ruleFor(log: string): LogRule {
    return Object.assign({}, ...this.#finder.ofLog({ log }).filter((rule) => isOfLogs(rule) || isOfBucket(rule)));
  }

  policyFor(origin: LogOrigin): LogPolicy {
    const { log, chosen, defaults, file } = origin;
    const rule = this.ruleFor(log);
    const { host, stream } = namesOf(origin, rule, defaults?.host ?? this.#surroundings.host);
    const timeZone = chosen?.timeZone ?? rule.timezone ?? defaults?.timeZone ?? this.#surroundings.timeZone();
    const timeFormat = chosen?.timeFormat ?? rule.time_format;
    const labels = this.#labelsFor(origin);
    const reasons = {
      archive: this.#reasonsFor("archive", origin, stream),
      live: this.#reasonsFor("live", origin),
      redact: this.#reasonsFor("redact", origin, stream),
      encrypt: this.#reasonsFor("encrypt", origin, stream),
    };
    return {
      provenance: { host, stream, source: log, labels, timeZone, timeFormat, nameDate: file?.nameDate },
      archive: reasons.archive.length === 0,
      live: reasons.archive.length + reasons.live.length === 0,
      redact: reasons.redact.flatMap(({ rule }) => rule.redact ?? []),
      encrypt: [...new Set(reasons.encrypt.flatMap(({ rule }) => rule.encrypt ?? []))],
      hasRecords: isContainerLog(log),
      excludedContainers: this.rules.flatMap((each) =>
        each.container && coversContainersOf(each, log) ? each.container : [],
      ),
      encoding: this.#surroundings.parsers?.find((parser) => parser.encoding && coversStream(parser, stream))?.encoding,
      reasons,
    };
  }

  /** The host and stream under which a file source archives the file, if one matches it. */
  namesFromSource(origin: LogOrigin): LogNames | undefined {
    const source = this.#finder.ofLog(origin).find(({ kind }) => kind === "files");
    if (!source) return undefined;
    const chosen = { host: source.host, stream: source.stream };
    return namesOf({ ...origin, chosen }, this.ruleFor(origin.log), this.#surroundings.host);
  }

  /** The policy's `archive` or `live` alone. Every run asks for each file, so the origin is worked out only if it matters. */
  allows(way: "archive" | "live", origin: () => LogOrigin): boolean {
    const isOn = (safeguard: Safeguard): boolean =>
      this.rules.some((rule) => turnsOn(rule, safeguard)) && this.#reasonsFor(safeguard, origin()).length > 0;
    return !isOn("archive") && (way === "archive" || !isOn("live"));
  }

  #labelsFor(origin: LogOrigin): Labels | undefined {
    const rules = this.rules.some(({ labels }) => labels) ? labelling(this.#finder.ofLog(origin)) : [];
    return mergeLabels(this.#surroundings.labels, ...rules.map(({ labels }) => labels), origin.chosen?.labels);
  }

  /**
   * The rules that turn a safeguard on for an origin. Redaction and encryption only hide text, so they follow a looser
   * likeness to a rule's log than the safeguards that keep lines out of the store.
   */
  #reasonsFor(safeguard: Safeguard, origin: LogOrigin, stream?: string): Reason[] {
    const finder = this.#finder;
    const isOn = (rule: PolicyRule): boolean => turnsOn(rule, safeguard);
    if (!finder.rules.some(isOn)) return [];
    const covering = finder.ofLog(origin);
    const own = deciding(covering, safeguard);
    const ownReasons = own.filter(isOn).map((rule) => ({ rule, isGuess: false }));
    // Adding another rule's recipients would add readers, so only `redact` adds other rules to the log's own.
    if (ownReasons.length > 0 && safeguard !== "redact") return ownReasons;
    // A later rule that turns the safeguard off for this very path has the last word.
    const offAt = ownReasons.length > 0 ? -1 : finder.rules.findLastIndex((rule) => own.includes(rule));
    const counts = (rule: PolicyRule): boolean =>
      isOn(rule) && !covering.includes(rule) && finder.rules.indexOf(rule) > offAt;
    const counting = (lists: PolicyRule[][]): PolicyRule[] =>
      lists.flatMap((each) => deciding(each, safeguard)).filter(counts);

    const hidesText = safeguard === "redact" || safeguard === "encrypt";
    const sharesStream =
      stream !== undefined && (origin.file?.hostLogs || (safeguard === "redact" && own.length === 0));
    const ofStream = counting(sharesStream ? this.#ofStream(stream, origin.file?.hostLogs?.()) : []);
    // A log that is not archived may share its stream with one that is, so the file's name must fit too.
    const fitsName = ({ match }: PolicyRule): boolean =>
      match.some((each) => globMatcher(basename(each))(basename(origin.log)));
    const known = [
      ...counting(finder.ofOtherNames(origin, hidesText)),
      ...(hidesText ? ofStream : ofStream.filter(fitsName)),
    ];
    const guessed = safeguard === "encrypt" && known.length > 0 ? [] : counting(finder.ofOriginals(origin, hidesText));
    const others = [...new Set([...known, ...guessed])].map((rule) => ({ rule, isGuess: !known.includes(rule) }));
    return [...ownReasons, ...others];
  }

  /**
   * The rules of the logs that go to a stream. The host's logs show which logs those are when a template names the
   * stream.
   */
  #ofStream(stream: string, logs: HostLogs | undefined): PolicyRule[][] {
    if (!logs) return this.#finder.ofStream(stream, false);
    const streamOf = (log: string): string => namesOf({ log }, this.ruleFor(log), this.#surroundings.host).stream;
    const byStream = this.#logsByStream.get(logs) ?? groupBy([...logs.own, ...logs.matched], streamOf);
    this.#logsByStream.set(logs, byStream);
    const ofLogs = (byStream.get(stream) ?? []).map((log) => this.#finder.ofLog({ log }));
    const named = this.rules.filter((rule) => rule.stream === stream).flatMap(({ match }) => match);
    return [...this.#finder.ofStream(stream, true), ...ofLogs, ...named.map((log) => this.#finder.ofLog({ log }))];
  }
}
