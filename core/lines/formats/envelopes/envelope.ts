/** What syslog, the journal, CloudWatch, a container runtime or a log shipper puts around a program's own line. */
import { type Fields, OverlaidFields, textOf } from "../../fields/values.ts";
import { MEMBERS } from "../../levels/json.ts";
import type { Level } from "../../levels/names.ts";

export interface LineEnvelope {
  readonly name: string;
  /** The line inside, which may have an envelope too. */
  readonly inner: string;
  /** The level that the envelope gives a line that states none. */
  readonly level?: Level | undefined;
  /** The name of the program that wrote the line. */
  readonly program?: string | undefined;
  /** Tells apart the writers whose lines are mixed in one log. Each has its own entries. */
  channel(): string;
  /**
   * The envelope's fields together with those of the line inside. Where both have a field of one name, the envelope
   * decides which wins.
   */
  around(inner: Fields): Fields;
}

export const withMessage = (message: string): Fields => new OverlaidFields([["message", message]]);

const INNER_MEMBER = new RegExp(String.raw`^\{${MEMBERS}"(?:log|MESSAGE|message)" *: *"([^"\\]*(?:\\.[^"\\]*)*)`);

/** The text of a JSON record's `log`, `MESSAGE` or `message`, without its last newline. The record may be cut short. */
export function innerLineOf(record: string): string | undefined {
  const escaped = INNER_MEMBER.exec(record)?.[1];
  if (!escaped?.includes("\\")) return escaped;
  try {
    return JSON.parse(`"${escaped}"`).replace(/\r?\n$/, "");
  } catch (error) {
    // A string with an invalid escape, or one that was cut short, is still mostly plain text.
    if (error instanceof SyntaxError) return escaped;
    throw error;
  }
}

export const joinedValues = (record: Fields, names: readonly string[]): string =>
  names.map((name) => textOf(record.get(name) ?? "")).join(" ");
