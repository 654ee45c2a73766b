import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { ApiProblem, Verification } from "../../server/api.ts";
import { ask, problemOf } from "../shared/client.ts";
import { ago, count, counted, sentence } from "../shared/format.ts";
import { Notice } from "../shared/states.tsx";

/** Advice is given once, so that many findings of one kind stay readable. */
function Findings({ findings, problems, atMs }: Verification): VNode {
  return (
    <>
      {[...new Set(findings.map(({ advice }) => advice))].map((advice) => (
        <div key={advice} class="notice warning findings" role="note">
          <ul>
            {findings
              .filter((finding) => finding.advice === advice)
              .map(({ message, foundAtMs }) => (
                <li key={message}>
                  {sentence(message)}. {foundAtMs !== atMs && `Last found ${ago(foundAtMs)}.`}
                </li>
              ))}
          </ul>
          <p class="hint">{advice}</p>
        </div>
      ))}
      {problems > findings.length && (
        <p class="hint">
          And {count(problems - findings.length)} more, which <code>cordwood verify --record</code> prints.
        </p>
      )}
    </>
  );
}

interface Props {
  readonly recorded: Verification | undefined;
  /** Why the record could not be read. */
  readonly unread: ApiProblem | undefined;
  readonly isLimited: boolean;
  onVerified(): void;
}

export function LastVerify({ recorded, unread, isLimited, onVerified }: Props): VNode {
  const [{ own, problem, isRunning }, setState] = useState<{
    own?: Verification | undefined;
    problem?: ApiProblem;
    isRunning?: boolean;
  }>({});
  // A read-only console does not record its own verify.
  const result = own && own.atMs > (recorded?.atMs ?? 0) ? own : recorded;
  const verifyNow = (): void => {
    setState({ own, isRunning: true });
    ask("verify", {}).then(
      (fresh) => {
        setState({ own: fresh });
        onVerified();
      },
      (error) => setState({ own, problem: problemOf(error) }),
    );
  };
  return (
    <section class="card" aria-label="Last verify">
      <div class="row">
        <h2>Last verify</h2>
        <button
          type="button"
          disabled={isRunning}
          title="Checks sizes and chains, and reads only the archives that had a problem"
          onClick={verifyNow}
        >
          {isRunning ? "Verifying…" : "Verify now"}
        </button>
      </div>
      {problem && <Notice tone="error" problem={problem} />}
      {unread && <Notice tone="error" problem={unread} />}
      {result && (
        <p>
          <span class={`badge ${result.problems > 0 ? "critical" : "good"}`}>
            {result.problems > 0 ? counted(result.problems, "problem") : "all is well"}
          </span>{" "}
          {isLimited && result === recorded
            ? `On record from ${ago(result.atMs)}.`
            : `Checked ${counted(result.archives, "archive")} and read ${count(result.read)} in full, ${ago(result.atMs)}.`}
        </p>
      )}
      {isLimited && <p class="hint">Verify now checks only your streams. It leaves no record.</p>}
      {!result && !unread && !isLimited && (
        <p class="hint">
          None is on record. <code>cordwood verify --read --record</code> checks every byte and leaves its outcome here.
        </p>
      )}
      {result && <Findings {...result} />}
    </section>
  );
}
