import type { Fields } from "../../../lines/fields/values.ts";
import type { TemplateValues } from "../../../lines/template/scope.ts";
import type { FieldReaders } from "../match/matcher.ts";

/** syslog-ng's names for a line's parts. Each stands for the first of its fields that the row has. */
export const TEMPLATE_ALIASES: ReadonlyMap<string, readonly string[]> = new Map([
  ["HOST", ["_host"]],
  ["STREAM", ["_stream"]],
  ["LEVEL", ["_level"]],
  ["ISODATE", ["_time"]],
  ["TIME", ["_time"]],
  ["LINE", ["_line"]],
  ["MESSAGE", ["message", "msg", "_line"]],
  ["MSG", ["message", "msg", "_line"]],
  ["PROGRAM", ["program"]],
  ["PID", ["pid"]],
]);

export function templateValuesOf(row: Fields, readers: FieldReaders): TemplateValues {
  const read = (name: string): unknown => readers.readerOf(name)(row);
  return {
    get: (name) =>
      read(name) ??
      TEMPLATE_ALIASES.get(name)
        ?.map(read)
        .find((value) => value !== undefined),
    names: () => row.names(),
  };
}
