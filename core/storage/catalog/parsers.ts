/**
 * The parsers on record in a store, so that every reader and alert rule finds the same fields. Each belongs to the host,
 * or the stack, whose settings gave it.
 */
import * as z from "zod/mini";
import { CordwoodError } from "../../base/errors.ts";
import { compareText } from "../../base/text.ts";
import type { ParserDefinition } from "../../lines/formats/parsers/definition.ts";
import { compileParser } from "../../lines/formats/parsers/parser.ts";
import { type DocumentKind, encodeDocument, readDocument, updateDocument } from "../store/documents.ts";
import { interceptCalls } from "../store/intercept.ts";
import type { Store, StoredObject } from "../store/store.ts";
import { resultOrError } from "./archive.ts";
import { PARSERS_KEY } from "./parsers-key.ts";

const optionalText = z.optional(z.string());
const parserSchema = z.object({
  stream: z.array(z.string()),
  nginx: optionalText,
  apache: optionalText,
  postgres: optionalText,
  extract: optionalText,
  header: optionalText,
  format: optionalText,
  encoding: optionalText,
});
const recordSchema = z.object({ parsers: z.array(z.object({ owner: z.string(), parser: parserSchema })) });
type OwnedParser = { readonly owner: string; readonly parser: ParserDefinition };

export const PARSERS_RECORD: DocumentKind<{ readonly parsers: readonly OwnedParser[] }> = {
  version: 1,
  schema: recordSchema,
  repair: 'Remove that file, and run "cordwood maintain" with the settings that have the parsers.',
};

/** The owner of the parsers that the stack records. It cannot clash with a host, as no host name has a space. */
export const STACK_OWNER = "the stack";

const textOf = (parsers: readonly ParserDefinition[]): string =>
  JSON.stringify(parsers.map((each) => z.parse(parserSchema, each)));
const sharesGlob = (a: ParserDefinition, b: ParserDefinition): boolean =>
  a.stream.some((glob) => b.stream.includes(glob));

export interface ParserRecording {
  readonly parsers: readonly OwnedParser[];
  /** Other owners' parsers that stay on record, although the caller has different parsers for the same glob. */
  readonly conflicts: readonly OwnedParser[];
}

/**
 * A caller's parsers replace those that it recorded before. For a glob that another owner has recorded, the caller's
 * parsers are recorded only if `takesOver` is set.
 */
export function planRecording(
  recorded: readonly OwnedParser[],
  owner: string,
  own: readonly ParserDefinition[],
  takesOver: boolean,
): ParserRecording {
  const others = recorded.filter((each) => each.owner !== owner);
  const rivals = others.filter(({ parser }) => own.some((each) => sharesGlob(each, parser)));
  const conflicts = rivals.filter(({ parser }) => !own.some((each) => textOf([each]) === textOf([parser])));
  const kept = takesOver ? others.filter((each) => !rivals.includes(each)) : others;
  const added = own.filter((each) => !kept.some(({ parser }) => sharesGlob(each, parser)));
  const parsers = [...added.map((parser) => ({ owner, parser })), ...kept];
  // A stable order keeps two owners from rewriting the record in turns.
  parsers.sort((a, b) => compareText(a.owner, b.owner));
  return { parsers, conflicts: takesOver ? [] : conflicts };
}

const recordText = (parsers: readonly OwnedParser[]): string => JSON.stringify(z.parse(recordSchema, { parsers }));

export async function recordParsers(
  store: Store,
  owner: string,
  own: readonly ParserDefinition[],
  takesOver: boolean,
): Promise<ParserRecording["conflicts"]> {
  let conflicts: ParserRecording["conflicts"] = [];
  await updateDocument(store, PARSERS_RECORD, PARSERS_KEY, (current) => {
    const recorded = current?.parsers ?? [];
    const plan = planRecording(recorded, owner, own, takesOver);
    conflicts = plan.conflicts;
    return recordText(plan.parsers) === recordText(recorded) ? undefined : { parsers: plan.parsers };
  });
  return conflicts;
}

/** A record that cannot be read, or a parser that only a later release can compile, is left out with a warning. */
export async function readParsers(
  store: Store,
  onWarning?: (message: string, advice?: string) => void,
): Promise<ParserDefinition[]> {
  const [record, error] = await resultOrError(readDocument(store, PARSERS_RECORD, PARSERS_KEY));
  if (error) onWarning?.(`lines are read without the archive's parsers: ${error.message}`, error.advice);
  return (record?.parsers ?? []).flatMap(({ parser }) => {
    try {
      compileParser(parser);
      return parser;
    } catch (problem) {
      if (!(problem instanceof CordwoodError)) throw problem;
      onWarning?.(
        `the recorded parser for ${parser.stream.join(", ")} is not used: it ${problem.message}`,
        "Upgrade Cordwood.",
      );
      return [];
    }
  });
}

/**
 * A store whose record of parsers reads as if this host had just recorded its own, so that an edit of the settings shows
 * at once.
 */
export function withOwnParsers(store: Store, owner: string, own: readonly ParserDefinition[]): Store {
  const read = async (): Promise<StoredObject> => {
    const [record] = await resultOrError(readDocument(store, PARSERS_RECORD, PARSERS_KEY));
    const { parsers } = planRecording(record?.parsers ?? [], owner, own, true);
    return { body: encodeDocument(PARSERS_RECORD, { parsers }), version: "" };
  };
  return interceptCalls(store, (method, call, [key]) => (method === "get" && key === PARSERS_KEY ? read() : call()));
}
