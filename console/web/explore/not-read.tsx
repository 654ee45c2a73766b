/** Says what a result leaves out, and what to do about it. */
import type { VNode } from "preact";
import type { ApiProblem, UnreadArchive } from "../../server/api.ts";
import { change } from "../shared/address.tsx";
import { counted } from "../shared/format.ts";
import { Notice } from "../shared/states.tsx";
import type { StreamedAnswer } from "../shared/use-stream.ts";
import { Restore } from "./restore.tsx";

const MAX_LISTED = 100;

function UnreadGroup({ archives, restore }: { archives: readonly UnreadArchive[]; restore: VNode | false }): VNode {
  const { kind = "", advice } = archives[0] ?? {};
  const message = `${counted(archives.length, "archive")} not read in full (${kind}), so lines may be missing`;
  return (
    <Notice tone="warning" problem={{ message, advice: restore ? undefined : advice }}>
      {restore}
      <details>
        <summary>Which archives</summary>
        <ul>
          {archives.slice(0, MAX_LISTED).map(({ location, key, problem }) => (
            <li key={`${location} ${key}`}>
              <code>{location ? `${location}/${key}` : key}</code> {problem}
            </li>
          ))}
          {archives.length > MAX_LISTED && <li>and {archives.length - MAX_LISTED} more</li>}
        </ul>
      </details>
    </Notice>
  );
}

function Warning({ warning }: { warning: ApiProblem }): VNode {
  return (
    <Notice tone="warning" problem={warning}>
      {warning.remedy === "include-undated" && (
        <button type="button" onClick={() => change({ undated: "1" })}>
          Include undated archives
        </button>
      )}
    </Notice>
  );
}

/**
 * Lists the archives that were not read, and the warnings. Without `allowsChanges`, no restore is offered or priced.
 */
export function NotRead({ runs, allowsChanges }: { runs: readonly StreamedAnswer[]; allowsChanges?: boolean }): VNode {
  const unread = [
    ...new Map(
      runs.flatMap((run) => run.unread).map((each) => [`${each.kind} ${each.location} ${each.key}`, each]),
    ).values(),
  ];
  const warnings = [...new Map(runs.flatMap((run) => run.warnings).map((each) => [each.message, each])).values()];
  const isSettled = runs.every(({ status }) => status !== "running");
  return (
    <div class="not-read">
      {[...new Set(unread.map(({ kind }) => kind))].map((kind) => {
        const archives = unread.filter((each) => each.kind === kind);
        const hasPrice = kind === "frozen" && allowsChanges !== undefined && isSettled;
        const restore = hasPrice && <Restore keys={archives.map(({ key }) => key)} allowsChanges={allowsChanges} />;
        return <UnreadGroup key={kind} archives={archives} restore={restore} />;
      })}
      {warnings.slice(0, MAX_LISTED).map((warning) => (
        <Warning key={warning.message} warning={warning} />
      ))}
    </div>
  );
}
