/** The price and the wait for frozen archives, and the dialog that confirms their restore. */
import type { VNode } from "preact";
import { useRef, useState } from "preact/hooks";
import type { ApiProblem, RestoreOrder, RestoreState } from "../../server/api.ts";
import { ask, problemOf } from "../shared/client.ts";
import { Choice } from "../shared/controls.tsx";
import { bytes, counted, dollars } from "../shared/format.ts";
import { Notice, Pending } from "../shared/states.tsx";
import { useAnswer } from "../shared/use-answer.ts";

/** The server's limit for one request. */
const MAX_KEYS = 4000;
const DAYS = 7;
const THAW_REFRESH_MS = 300_000;
const SPEEDS = [
  ["bulk", "Bulk"],
  ["standard", "Standard"],
  ["expedited", "Expedited"],
] as const;

function quoteOf({ frozen, storedBytes, dollars: price, waitMinutes }: RestoreState): string {
  const wait = waitMinutes < 60 ? counted(waitMinutes, "minute") : counted(waitMinutes / 60, "hour");
  return `Restoring ${counted(frozen, "archive")} (${bytes(storedBytes)}) costs ${price < 0.01 ? "" : "about "}${dollars(price)} and takes up to ${wait}.`;
}

export function Restore({ keys, allowsChanges }: { keys: readonly string[]; allowsChanges: boolean }): VNode {
  const [speed, setSpeed] = useState<RestoreOrder["speed"]>("standard");
  const [started, setStarted] = useState<{ thawing: number; failures: readonly ApiProblem[] } | "starting">();
  const dialog = useRef<HTMLDialogElement>(null);
  const order = { keys: keys.slice(0, MAX_KEYS), speed, days: DAYS };
  const outcome = started === "starting" ? undefined : started;
  const { answer, ...pending } = useAnswer("restore/plan", order, outcome?.thawing ? THAW_REFRESH_MS : undefined);
  // Once a restore is on its way, the plan from before it must not offer the same archives again.
  const state = started === "starting" || (started && pending.isAsking) ? undefined : answer;
  const start = async (): Promise<void> => {
    // A second click can arrive before the page is drawn again.
    if (!dialog.current?.open) return;
    dialog.current.close();
    setStarted("starting");
    setStarted(await ask("restore/start", order).catch((error) => ({ thawing: 0, failures: [problemOf(error)] })));
    pending.reload();
  };
  return (
    <div class="restore">
      <strong role="status">
        {started === "starting" && "Starting the restore…"}
        {outcome?.failures.length === 0 && !!(state ?? outcome).thawing && "The restore has started."}
      </strong>
      {!state && started !== "starting" && <Pending {...pending} />}
      {keys.length > MAX_KEYS && (
        <span>This covers the first {MAX_KEYS}. Use "cordwood restore" for more at once.</span>
      )}
      {!!state?.thawing && (
        <span>{counted(state.thawing, "archive")} thawing. Search again when the restore is done.</span>
      )}
      {!!state?.readable && <span>{counted(state.readable, "archive")} readable now. Search again.</span>}
      {!!state?.frozen && (
        <>
          <span>{quoteOf(state)}</span>
          <Choice
            label="Speed of the restore"
            options={SPEEDS.filter(([each]) => state.speeds.includes(each))}
            value={speed}
            onChoose={setSpeed}
          />
          {allowsChanges ? (
            <button type="button" onClick={() => dialog.current?.showModal()}>
              Restore…
            </button>
          ) : (
            <span>
              To restore from here, start <code>cordwood ui --allow-changes</code>.
            </span>
          )}
          <dialog ref={dialog} aria-label="Confirm the restore">
            <h2>Restore frozen archives?</h2>
            <p>
              {quoteOf(state)} They stay readable for {DAYS} days. A restore cannot be cancelled.
            </p>
            <div class="row">
              <button type="button" onClick={() => dialog.current?.close()}>
                Cancel
              </button>
              <button type="button" class="primary" onClick={start}>
                Start the restore
              </button>
            </div>
          </dialog>
        </>
      )}
      {outcome?.failures[0] && <Notice tone="error" problem={outcome.failures[0]} />}
    </div>
  );
}
