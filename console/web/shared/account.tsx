/** Who is signed in to a team's console, and what the page shows once nobody is. */
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { About } from "../../server/api.ts";
import { forgetQueries } from "../explore/recent-queries.ts";
import { type Failure, problemOf, signOut } from "./client.ts";
import { Menu } from "./controls.tsx";
import { Empty, Notice, TryAgain } from "./states.tsx";

export function AccountMenu({ about }: { about: About }): VNode {
  const { name = "", streams } = about.user ?? {};
  const [problem, setProblem] = useState<Failure>();
  const leave = (): void => {
    forgetQueries(about);
    signOut().catch((error: unknown) => setProblem(problemOf(error)));
  };
  return (
    <Menu label={name} title="Your account">
      {() => (
        <div class="menu-items account">
          <p>{name}</p>
          <p class="hint">You may read {streams?.join(", ") ?? "all streams"}.</p>
          {problem && <Notice tone="error" problem={problem} />}
          <button type="button" onClick={leave}>
            Sign out
          </button>
        </div>
      )}
    </Menu>
  );
}

export function SignedOut({ failure, reload }: { failure: Failure; reload(): void }): VNode {
  const parameters = new URLSearchParams({ view: location.search.slice(1) });
  return (
    <Empty title={failure.message}>
      <p>{failure.advice}</p>
      {failure.signInAt ? <a href={`${failure.signInAt}?${parameters}`}>Sign in</a> : <TryAgain reload={reload} />}
    </Empty>
  );
}
