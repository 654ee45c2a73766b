/** Finds the rules that may be meant for an origin: by its log's path, by its other names, as a copy, or by its stream. */
import { basename, dirname, join } from "node:path";
import { globMatcher } from "../../base/glob.ts";
import { defaultStream } from "../../storage/archive/keys.ts";
import { ownerOfFile } from "./container-logs.ts";
import type { LogOrigin } from "./origin.ts";
import {
  coversContainersOf,
  type LogMatcher,
  type PolicyRule,
  patternEndsOf,
  patternNamesOf,
  ruleMatcher,
} from "./rules.ts";

/** What a host knows of its folders. */
export interface FolderPaths {
  /** A folder's path with its symbolic links resolved. */
  resolve(folder: string): string;
  /** The paths that a folder had before it was moved, or before a link to it was switched. */
  formerPathsOf(folder: string): readonly string[];
  /** The name of the Docker container whose log a file is. */
  dockerNameOf?(file: string): string;
}

/** The paths of the logs that a file may have come from: `a.log` for both `a.log.2-old` and `a.2.log`. */
function possibleLogs(path: string): string[] {
  const plain = path.replace(/[._-]\d[\d._-]*(?=\.log\b[^/]*$)/, "");
  const starts = (name: string): string[] =>
    [...name.matchAll(/[._-](?=[^/]*$)|$/g)].map(({ index }) => name.slice(0, index));
  return [path, plain].flatMap(starts);
}

type Spelling = "written" | "resolved" | "end" | "name";

/**
 * Each method gives one list of rules for each path. The lists stay apart, because a later rule overrides an earlier
 * one only for the same path.
 */
export class RuleFinder {
  readonly rules: readonly PolicyRule[];
  readonly #folders: FolderPaths | undefined;
  readonly #realFolders = new Map<string, string>();
  readonly #matchers = new Map<Spelling, LogMatcher[]>();

  constructor(rules: readonly PolicyRule[], folders: FolderPaths | undefined) {
    this.rules = rules;
    this.#folders = folders;
  }

  /** The rules that name the log itself, and the sources that name the log or the file. */
  ofLog({ log, file }: LogOrigin): PolicyRule[] {
    const ofFile = file ? this.#matching("written", file.paths[0]).filter(({ kind }) => kind === "files") : [];
    const own = this.#matching("written", log);
    return ofFile.length === 0 ? own : this.rules.filter((rule) => own.includes(rule) || ofFile.includes(rule));
  }

  /**
   * The rules for the file's other names. With `isLoose`, also the rules for every log whose name is the start of the
   * file's name.
   */
  ofOtherNames({ log, file }: LogOrigin, isLoose: boolean): PolicyRule[][] {
    const ofFile = [...(file?.paths ?? []), ...(file?.aliases ?? [])];
    const names = [log, ...(isLoose ? ofFile.flatMap(possibleLogs) : ofFile)];
    return [...new Set(names)].flatMap((name) => [
      this.#matching("written", name),
      this.#matching("resolved", this.#resolved(name)),
      this.#ofRuntimeFile(name),
      ...this.#formerPathsOf(name).map((path) => this.#matching("written", path)),
    ]);
  }

  /** For an imported file that is not of a log of this host: the rules whose patterns end as the file's path does. */
  ofOriginals({ log, file }: LogOrigin, isLoose: boolean): PolicyRule[][] {
    if (!file?.hostLogs || file.hostLogs().own.has(log)) return [];
    const paths = [log, file.paths[0], ...file.aliases, ...file.guessedPaths];
    return [...new Set(isLoose ? paths.flatMap(possibleLogs) : paths)].flatMap((path) => [
      this.#matching("end", path),
      file.hasNoFolder ? this.#matching("name", path) : [],
    ]);
  }

  /** The rules that name a stream. With `byDefault`, also the rules whose logs get that stream by default. */
  ofStream(stream: string, byDefault: boolean): PolicyRule[][] {
    const isDefaultOf = (pattern: string): boolean =>
      /^[^*?[]/.test(defaultStream(pattern)) && globMatcher(defaultStream(pattern))(stream);
    return this.rules.flatMap((rule) => {
      if (rule.stream !== undefined) return rule.stream === stream ? [[rule]] : [];
      return byDefault ? rule.match.filter(isDefaultOf).map((pattern) => this.#matching("written", pattern)) : [];
    });
  }

  /** For a file that a container source reads too, or a copy of one: the rules for that container's lines. */
  #ofRuntimeFile(path: string): PolicyRule[] {
    if (!this.rules.some(({ kind }) => kind === "containers")) return [];
    const nameOf = this.#folders?.dockerNameOf;
    const owner = ownerOfFile(path, nameOf) ?? ownerOfFile(this.#resolved(path), nameOf);
    if (!owner) return [];
    const ofLog = this.#matching("written", owner.log);
    const namesContainer = (rule: PolicyRule): boolean =>
      rule.container !== undefined &&
      coversContainersOf(rule, owner.log) &&
      globMatcher(rule.container)(owner.container());
    return [...ofLog, ...this.rules.filter(namesContainer)];
  }

  #formerPathsOf(path: string): string[] {
    const folders = path.startsWith("/") ? this.#folders?.formerPathsOf(dirname(path)) : [];
    return (folders ?? []).map((folder) => join(folder, basename(path)));
  }

  /** A path or a pattern with the symbolic links among its plain folders resolved. */
  #resolved(path: string): string {
    const [, folder, rest = ""] = /^(\/[^*?[{\\]*)\/(.*)$/s.exec(path) ?? [];
    if (!folder) return path;
    const real = this.#realFolders.get(folder) ?? this.#folders?.resolve(folder) ?? folder;
    this.#realFolders.set(folder, real);
    return join(real, rest);
  }

  #matching(spelling: Spelling, path: string): PolicyRule[] {
    const spell = {
      written: undefined,
      resolved: (pattern: string) => [this.#resolved(pattern)],
      end: patternEndsOf,
      name: patternNamesOf,
    }[spelling];
    const matchers = this.#matchers.get(spelling) ?? this.rules.map((rule) => ruleMatcher(rule, spell));
    this.#matchers.set(spelling, matchers);
    return this.rules.filter((_, at) => matchers[at]?.(path));
  }
}
