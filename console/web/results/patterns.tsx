/** The result of `patterns`: what is common, and with a baseline, what is new. */
import { Fragment, type VNode } from "preact";
import type { TableCell } from "../../server/api.ts";
import { LineText } from "../explore/line-text.tsx";
import { Bar, Headings } from "../shared/controls.tsx";
import { count, largest } from "../shared/format.ts";
import { plainText } from "./cell-text.ts";

const CHANGE_TONES: Readonly<Record<string, string>> = { new: "critical", grown: "warning" };

interface Props {
  readonly columns: readonly string[];
  readonly rows: readonly TableCell[][];
  onShowLines(condition: string): void;
}

export const arePatterns = (columns: readonly string[]): boolean =>
  ["count", "pattern", "example", "filter"].every((column) => columns.includes(column));

export function Patterns({ columns, rows, onShowLines }: Props): VNode {
  const patterns = rows.map((row) => Object.fromEntries(columns.map((column, at) => [column, String(row[at] ?? "")])));
  const most = largest(patterns.map((row) => Number(row.count)));
  const hasBaseline = columns.includes("baseline");
  return (
    <table class="patterns">
      <Headings
        names={hasBaseline ? ["Lines", "Before", "Change", "Pattern"] : ["Lines", "Pattern"]}
        numeric={hasBaseline ? [0, 1] : [0]}
      />
      <tbody>
        {patterns.map(({ count: lines, baseline, change = "", pattern = "", example = "", filter = "" }) => (
          <tr key={filter}>
            <td class="number measure">
              <Bar share={Number(lines) / most} />
              <span>{count(Number(lines))}</span>
            </td>
            {hasBaseline && <td class="number">{count(Number(baseline))}</td>}
            {hasBaseline && (
              <td>
                <span class={`badge ${CHANGE_TONES[change] ?? ""}`}>{change}</span>
              </td>
            )}
            <td class="code">
              <button type="button" class="pattern" title="Show these lines" onClick={() => onShowLines(filter)}>
                <span>
                  {plainText(pattern)
                    .split("<*>")
                    .map((piece, at) => (
                      <Fragment key={at}>
                        {at > 0 && <var>*</var>}
                        {piece}
                      </Fragment>
                    ))}
                </span>
                <span class="example">
                  <LineText line={{ text: example, marks: [] }} />
                </span>
              </button>
            </td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}
