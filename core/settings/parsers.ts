import * as z from "zod/mini";
import { PARSER_KINDS, type ParserDefinition } from "../lines/formats/parsers/definition.ts";
import { listOf, parsed, section, text } from "./fields.ts";

/** The Encoding Standard's name for an encoding. It also takes the spellings of Python and iconv, such as latin-1 and cp936. */
function encodingNamed(label: string): string | undefined {
  const spelt = label
    .toLowerCase()
    .replace(/^latin[-_ ]/, "latin")
    .replace(/^utf[-_ ]?16[-_ ]?/, "utf-16")
    .replace(/^cp936$/, "gbk")
    .replace(/^cp932$/, "shift_jis");
  try {
    return new TextDecoder(spelt).encoding;
  } catch (error) {
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}

const parser: z.ZodMiniType<ParserDefinition> = section({
  stream: listOf(text),
  nginx: z.optional(text),
  apache: z.optional(text),
  postgres: z.optional(text),
  extract: z.optional(text),
  header: z.optional(text),
  format: z.optional(text),
  encoding: z.optional(parsed("an encoding such as utf-16le, utf-16be, latin1, gbk or shift_jis", encodingNamed)),
}).check((context) => {
  const { value } = context;
  const complain = (message: string, ...path: string[]): void =>
    void context.issues.push({ code: "custom", input: value, path, message });
  const [kind, other] = PARSER_KINDS.filter((each) => value[each] !== undefined);
  if (value.stream.length === 0) complain('is empty; name a stream, or write "*" for all', "stream");
  if (!kind && !value.encoding) complain(`needs one of ${PARSER_KINDS.join(", ")}, or an encoding`);
  if (other) complain(`has both ${kind} and ${other}; give each a parser of its own`);
});

export const parsersSection: z.ZodMiniType<ParserDefinition[]> = listOf(parser);
