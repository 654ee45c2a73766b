/** The query that a call of `query` asks for: typed, or saved in the settings. */
import type { Command } from "commander";
import { UsageError } from "../../../core/base/errors.ts";
import type { ParsedQuery } from "../../../core/reading/query/language/syntax.ts";
import { savedQuery } from "../../../core/settings/saved-queries.ts";
import { contextOf } from "../../common-options.ts";
import { templateScopeOf } from "../format-option.ts";
import { queryOfText } from "./parse.ts";

interface AskedQuery {
  readonly query: ParsedQuery;
  /** The text of the filter that a hint about an empty answer points into. */
  readonly text: string;
}

/** Beside --saved, typed text is a filter that narrows the saved query, or pipes that follow it. Throws UsageError. */
export async function askedQuery(command: Command, typed: string): Promise<AskedQuery> {
  const { saved: name, baseline } = command.opts<{ saved?: string; baseline?: number }>();
  const parse = async (text: string, origin?: string): Promise<ParsedQuery> =>
    queryOfText(
      text,
      { hasBaseline: baseline !== undefined, templateScope: await templateScopeOf(command, text) },
      origin,
    );
  if (name === undefined) return { query: await parse(typed), text: typed };
  const text = savedQuery((await contextOf(command)).settings, name).trim();
  const saved = await parse(text, `the settings' queries.${name}: `);
  if (typed.trimStart().startsWith("|")) return { query: await parse(`${text} ${typed}`), text };
  const { filter, pipes } = await parse(typed);
  if (pipes.length === 0)
    return { query: { ...saved, filter: { kind: "and", operands: [filter, saved.filter] } }, text };
  throw new UsageError("beside --saved, a query is either a filter or pipes", {
    advice: "Give a filter to narrow the saved query, or start with | to add pipes to it.",
  });
}
