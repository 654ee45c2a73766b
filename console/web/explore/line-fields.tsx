/** An opened line's whole text, its fields, and the ids in its text. */
import type { VNode } from "preact";
import type { Line } from "../../server/api.ts";
import { Scroller } from "../shared/controls.tsx";
import { counted } from "../shared/format.ts";
import { Pending } from "../shared/states.tsx";
import { useAnswer } from "../shared/use-answer.ts";
import { filterBy, findEverywhere } from "./actions.ts";
import { toggleColumn } from "./columns.ts";
import { ExcludeButton } from "./facets.tsx";
import { LineText } from "./line-text.tsx";
import { idsIn } from "./spans.ts";

function Ids({ ids }: { ids: readonly string[] }): VNode | null {
  if (ids.length === 0) return null;
  return (
    <p class="ids">
      <span class="hint">Find in all logs</span>
      {ids.map((id) => (
        <button key={id} type="button" class="link code" onClick={() => findEverywhere(id)}>
          {id}
        </button>
      ))}
    </p>
  );
}

export function LineFields({ line, columns }: { line: Line; columns: readonly string[] }): VNode {
  const { answer, ...pending } = useAnswer("fields", {
    text: line.text,
    header: line.header,
    stream: line.stream,
    archive: line.archive,
  });
  const builtIn = Object.entries({
    _host: line.host,
    _stream: line.stream,
    ...(line.archive ? { _archive: line.archive } : {}),
    ...Object.fromEntries(Object.entries(line.labels ?? {}).map(([name, value]) => [`_label.${name}`, value])),
    ...(line.level ? { _level: line.level } : {}),
  });
  // A field that a pipe has made hides the line's own field of that name, as it does in the query.
  const fields = new Map([
    ...builtIn,
    ...(answer ?? []).filter(([name]) => !builtIn.some(([own]) => own === name)),
    ...(line.extracted ?? []),
  ]);
  return (
    <>
      <Scroller label="The whole line">
        <pre class="whole-line">
          <LineText line={line} />
        </pre>
      </Scroller>
      {line.omitted && <p class="hint">{counted(line.omitted, "more character")}. Export gives the whole line.</p>}
      <table class="fields">
        <tbody>
          {[...fields].map(([field, value]) => (
            <tr key={field}>
              <th scope="row">
                <LineText line={{ text: field, marks: [] }} />
              </th>
              <td>
                <LineText line={{ text: value, marks: [] }} />
              </td>
              <td>
                <button
                  type="button"
                  class="quiet"
                  aria-label={`Only ${field} ${value}`}
                  title="Only this value"
                  onClick={() => filterBy(field, value)}
                >
                  +
                </button>
                <ExcludeButton field={field} value={value} />
                <button
                  type="button"
                  class="quiet"
                  aria-label={`Column for ${field}`}
                  aria-pressed={columns.includes(field)}
                  title="Show as a column"
                  onClick={() => toggleColumn(field)}
                >
                  ▥
                </button>
                {!field.startsWith("_") && value.trim() !== "" && (
                  <button
                    type="button"
                    class="quiet"
                    aria-label={`Find ${value} in all logs`}
                    title="Find this value in all logs"
                    onClick={() => findEverywhere(value)}
                  >
                    ↗
                  </button>
                )}
              </td>
            </tr>
          ))}
        </tbody>
      </table>
      {answer && <Ids ids={idsIn(line.text).filter((id) => ![...fields.values()].includes(id))} />}
      {pending.problem && <Pending {...pending} />}
    </>
  );
}
