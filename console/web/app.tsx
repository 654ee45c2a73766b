import { type ComponentChildren, Fragment, type VNode } from "preact";
import { useEffect, useRef } from "preact/hooks";
import type { About } from "../server/api.ts";
import { ArchivePage } from "./archive/archive-page.tsx";
import { DashboardPage } from "./dashboard/dashboard-page.tsx";
import { ExplorePage } from "./explore/explore-page.tsx";
import { FleetPage } from "./fleet/fleet-page.tsx";
import { AccountMenu, SignedOut } from "./shared/account.tsx";
import { type AddressView, Link, useView } from "./shared/address.tsx";
import { type Failure, isSignedOut, onServerLost } from "./shared/client.ts";
import { Notice, TryAgain } from "./shared/states.tsx";
import { ThemeButton } from "./shared/theme.tsx";
import { type Asked, useAnswer } from "./shared/use-answer.ts";

const ABOUT_REFRESH_MS = 60_000;

interface ConsolePage {
  /** The value of `page` in the address. */
  readonly name: string | undefined;
  readonly title: string;
  render(view: AddressView, about: About | undefined): VNode;
}

/** The first is shown if the address names no page, or an unknown one. */
const PAGES: readonly [ConsolePage, ...ConsolePage[]] = [
  {
    name: undefined,
    title: "Explore",
    render: (view, about) => <ExplorePage view={view} about={about} />,
  },
  { name: "dashboard", title: "Dashboards", render: (view) => <DashboardPage view={view} /> },
  { name: "fleet", title: "Fleet", render: () => <FleetPage /> },
  { name: "archive", title: "Archive", render: () => <ArchivePage /> },
];

/** Asks for the archive's name and this browser's rights, and asks again at once when any request loses the server. */
function useAbout(): Asked<About> {
  const asked = useAnswer("about", {}, ABOUT_REFRESH_MS);
  useEffect(() => (asked.isAsking ? undefined : onServerLost(asked.reload)), [asked.isAsking]);
  return asked;
}

/** Counts how often the user or their streams have changed, so that a page can drop what it got before. */
function useAccessChanges(about: About | undefined): number {
  const seen = useRef({ user: "", changes: 0 }).current;
  const user = about?.user ? JSON.stringify(about.user) : seen.user;
  if (seen.user && user !== seen.user) seen.changes++;
  seen.user = user;
  return seen.changes;
}

interface TopBarProps {
  readonly view: AddressView;
  readonly current: ConsolePage;
  readonly about: About | undefined;
  readonly children: ComponentChildren;
}

function TopBar({ view, current, about, children }: TopBarProps): VNode {
  return (
    <header class="top">
      <img src="/icon.svg" alt="" width="20" height="20" />
      <strong>Cordwood</strong>
      <nav aria-label="Pages">
        {PAGES.map((page) => (
          <Link key={page.title} to={{ ...view, page: page.name }} isCurrent={page === current}>
            {page.title}
          </Link>
        ))}
      </nav>
      <span class="location" title={about?.location}>
        {about?.location}
      </span>
      {about && <span class="badge">{about.allowsChanges ? "changes allowed" : "read-only"}</span>}
      {children}
      <ThemeButton />
    </header>
  );
}

/** `refusal` says why the secret in the link was not accepted. */
export function App({ refusal }: { refusal: Failure | undefined }): VNode {
  const view = useView();
  const { answer, problem, reload } = useAbout();
  // A server that does not answer may come back with another archive and other rights.
  const about = problem ? undefined : answer;
  const accessChanges = useAccessChanges(about);
  const page = PAGES.find(({ name }) => name === view.page) ?? PAGES[0];
  useEffect(() => {
    document.title = [page === PAGES[0] && view.q, page.title, "Cordwood"].filter(Boolean).join(" · ");
  }, [page, view.q]);
  const signedOut = problem && isSignedOut(problem) ? (answer ? problem : (refusal ?? problem)) : undefined;
  return (
    <>
      <TopBar view={view} current={page} about={about}>
        {answer?.user && !signedOut && <AccountMenu about={answer} />}
      </TopBar>
      <main>
        <h1 class="visually-hidden">{page.title}</h1>
        {about?.unmaintained && <Notice tone="warning" problem={about.unmaintained} />}
        {problem && !signedOut && (
          <Notice tone="error" problem={problem}>
            <TryAgain reload={reload} />
          </Notice>
        )}
        {signedOut ? (
          <SignedOut failure={signedOut} reload={reload} />
        ) : (
          <Fragment key={accessChanges}>{page.render(view, about)}</Fragment>
        )}
      </main>
    </>
  );
}
