/** What the page shows in place of a result, or beside it. */
import type { ComponentChildren, VNode } from "preact";
import type { ApiProblem } from "../../server/api.ts";
import { sentence } from "./format.ts";

export function Notice(props: { tone: "warning" | "error"; problem: ApiProblem; children?: ComponentChildren }): VNode {
  const { message, advice } = props.problem;
  return (
    <div class={`notice ${props.tone}`} role={props.tone === "error" ? "alert" : "note"}>
      <p>
        <strong>
          {sentence(message)}
          {message.endsWith("?") ? "" : "."}
        </strong>{" "}
        {advice}
      </p>
      {props.children}
    </div>
  );
}

export function Empty({ title, children }: { title: string; children?: ComponentChildren }): VNode {
  return (
    <div class="empty">
      <h2>{sentence(title)}</h2>
      {children}
    </div>
  );
}

export function TryAgain({ reload }: { reload(): void }): VNode {
  return (
    <button type="button" onClick={reload}>
      Try again
    </button>
  );
}

/** Stands in for an answer that has not come yet, or has failed. */
export function Pending({
  problem,
  isAsking,
  reload,
}: {
  problem?: ApiProblem | undefined;
  isAsking?: boolean;
  reload(): void;
}): VNode {
  if (!problem || isAsking)
    return (
      <p class="loading" role="status">
        Reading…
      </p>
    );
  return (
    <Notice tone="error" problem={problem}>
      <TryAgain reload={reload} />
    </Notice>
  );
}
