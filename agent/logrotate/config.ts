import fs from "node:fs";
import { CordwoodError, withErrorContext } from "../../core/base/errors.ts";
import { readSmallFile } from "../../core/base/fs/small-file.ts";
import { compareText, decodeSavedText, osPath } from "../../core/base/text.ts";
import { expandPattern, namesIn } from "../system/files/expand.ts";
import type { Messages } from "../system/messages.ts";
import { checkOldDirs } from "./old-dir.ts";
import { DEFAULT_OPTIONS, type LogrotateOptions, type LogSet } from "./options.ts";
import { type ConfigHost, ConfigParser, type OptionScope } from "./parser.ts";
import { TabooList } from "./taboo.ts";
import { splitWords } from "./values.ts";

const MAX_CONFIG_BYTES = 16_000_000;
const MAX_INCLUDE_DEPTH = 16;
/** Files that include the same folder several times can multiply the work without any loop, so the total is capped. */
const MAX_FILES_READ = 50_000;

/** Why root must not use a config, whose scripts it would run, and the advice. Undefined for a config that is safe. */
function reasonToDistrust(stats: fs.Stats): readonly [string, string] | undefined {
  if (process.getuid?.() !== 0) return undefined;
  if (stats.mode & 0o022) return ["it is writable by group or others.", "Run chmod go-w on it."];
  if (stats.uid === 0) return undefined;
  return ["the file owner is wrong (should be root or user with uid 0).", "Run chown root on it."];
}

export class ConfigReader implements ConfigHost {
  readonly messages: Messages;
  readonly sets: LogSet[] = [];
  readonly #mayChangeFiles: boolean;
  readonly #taboo = new TabooList();
  /** Each log that a block has named so far, and whether its block said `ignoreduplicates`. */
  readonly #claimed = new Map<string, boolean>();
  readonly #including: string[] = [];
  #filesRead = 0;

  constructor(messages: Messages, mayChangeFiles: boolean) {
    this.messages = messages;
    this.#mayChangeFiles = mayChangeFiles;
  }

  include(path: string, scope: OptionScope): void {
    this.messages.debug(`including ${path}`);
    const isLoop = this.#including.includes(path);
    if (isLoop || this.#including.length >= MAX_INCLUDE_DEPTH || this.#filesRead > MAX_FILES_READ) {
      const limits = `The limits are ${MAX_INCLUDE_DEPTH} levels and ${MAX_FILES_READ} files.`;
      throw new CordwoodError("include nesting too deep", { advice: isLoop ? `${path} includes itself.` : limits });
    }
    this.readPath(path, scope);
  }

  readPath(path: string, scope: OptionScope): void {
    this.#including.push(path);
    try {
      const stats = withErrorContext(
        `cannot stat ${path}`,
        () => fs.statSync(osPath(path)),
        "Check the config's path.",
      );
      if (!stats.isDirectory()) return void this.#readFile(path, path, scope);
      for (const name of withErrorContext(`cannot open directory ${path}`, () => namesIn(path)).sort(compareText)) {
        const taboo = this.#taboo.match(name);
        if (taboo) this.messages.debug(`Ignoring ${name}, because of ${taboo} pattern match`);
        else if (!this.#readFile(`${path}/${name}`, name, scope))
          this.messages.complain(`found error in file ${name}, skipping`);
      }
    } catch (error) {
      this.messages.fail(error);
    } finally {
      this.#including.pop();
    }
  }

  setTaboo(kind: "tabooext" | "taboopat", list: string): void {
    this.#taboo.set(kind, list);
  }

  addSet(pattern: string, options: LogrotateOptions, place: string): void {
    const paths: string[] = [];
    const globbed = new Set<string>();
    for (const word of splitWords(pattern)) {
      for (const path of expandPattern(word)) {
        const isIgnored = this.#claimed.get(path);
        if (isIgnored === false) {
          const advice = "Name each log in one block only, or put ignoreduplicates in the first.";
          this.messages.fail(new CordwoodError(`${place} duplicate log entry for ${path}`, { advice }));
        } else if (isIgnored) {
          this.messages.debug(`${place} ignore duplicate log entry for ${path}`);
        } else {
          this.#claimed.set(path, options.ignoreDuplicates);
          paths.push(path);
          if (path !== word) globbed.add(path);
        }
      }
    }
    checkOldDirs(paths, options, this.#mayChangeFiles);
    this.sets.push({ pattern, paths, globbed, options, place });
  }

  /** False when the file has an error. Its global options are then undone. */
  #readFile(path: string, name: string, scope: OptionScope): boolean {
    const { messages } = this;
    const before = scope.options;
    const failuresBefore = messages.failures.length;
    this.#filesRead++;
    try {
      const failure = `failed to open config file ${name}`;
      const stats = withErrorContext(failure, () => fs.statSync(osPath(path)));
      const refusal = reasonToDistrust(stats);
      if (!stats.isFile()) {
        messages.debug(`Ignoring ${name} because it's not a regular file.`);
      } else if (refusal) {
        if (stats.mode & 0o022)
          messages.warn(`Potentially dangerous mode on ${name}: 0${(stats.mode & 0o7777).toString(8)}`);
        messages.complain(`Ignoring ${name} because ${refusal[0]}`, refusal[1]);
      } else {
        messages.debug(`reading config file ${name}`);
        const text = decodeSavedText(withErrorContext(failure, () => readSmallFile(path, MAX_CONFIG_BYTES)));
        // No name or script can hold a NUL, so each becomes a character that the parser reports as junk.
        new ConfigParser(name, text.replaceAll("\0", "\ufffd").replaceAll("\u00a0", " "), scope, this).parse();
      }
    } catch (error) {
      messages.fail(error);
    }
    if (messages.failures.length === failuresBefore) return true;
    scope.options = before;
    return false;
  }
}

/** Reads configs and folders of them. Errors go to `messages`, and the blocks without errors are still returned. */
export function readConfigs(paths: readonly string[], messages: Messages, mayChangeFiles: boolean): LogSet[] {
  const reader = new ConfigReader(messages, mayChangeFiles);
  const globals: OptionScope = { options: DEFAULT_OPTIONS };
  for (const path of paths) reader.readPath(path, globals);
  return reader.sets;
}
