/**
 * Gives checked settings. Compiling their parsers loads every log format, so the agent imports this file only for
 * settings that have parsers.
 */
import { CordwoodError } from "../base/errors.ts";
import { kindOf } from "../lines/formats/parsers/definition.ts";
import { compileParser } from "../lines/formats/parsers/parser.ts";
import { parseSettingsDocument, readSettingsDocument, type SettingsDocument } from "./document.ts";
import type { Settings } from "./schema.ts";

export function withCheckedParsers({ settings, errorFor }: SettingsDocument): Settings {
  const problems = (settings.parsers ?? []).flatMap((parser, at) => {
    try {
      compileParser(parser);
      return [];
    } catch (error) {
      if (!(error instanceof CordwoodError)) throw error;
      return { path: ["parsers", at, kindOf(parser) ?? ""], message: error.message };
    }
  });
  if (problems.length > 0) throw errorFor(problems);
  return settings;
}

/** `file` names the text in messages. */
export const parseSettings = (saved: string, file: string, env = process.env): Settings =>
  withCheckedParsers(parseSettingsDocument(saved, file, env));

export const loadSettings = (file: string): Settings => withCheckedParsers(readSettingsDocument(file));
