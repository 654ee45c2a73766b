/** The values of a table as text. They come from logs, and are as little trusted. */
import type { TableCell } from "../../server/api.ts";
import { spansOf } from "../explore/spans.ts";

export const textOf = (cell: TableCell | undefined): string =>
  typeof cell === "object" && cell ? JSON.stringify(cell) : String(cell ?? "");

/** A text without its colour codes, and with its control characters written out, for a place that has no colours. */
export const plainText = (text: string): string =>
  spansOf({ text, marks: [] })
    .map((span) => span.text)
    .join("");
