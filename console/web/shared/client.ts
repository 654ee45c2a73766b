/** Calls the server's API with this browser's token. */
import type { JsonRoutes, RefusalBody, StreamEvent, StreamRoutes } from "../../server/api.ts";

const TOKEN_KEY = "cordwood-token";
const VIEW_KEY = "cordwood-last-view";
const SIGN_OUT_KEY = "cordwood-last-sign-out";
const LOST_EVENT = "cordwood-server-lost";

/** Why a request has no answer. */
export interface Failure extends RefusalBody {
  /** The HTTP status of the server's refusal. Absent if the server was not reached. */
  readonly status?: number;
}

const UNREACHABLE: Failure = {
  message: "the console's server does not answer",
  advice: localStorage.getItem(TOKEN_KEY)
    ? 'If it was stopped, start "cordwood ui" again, and open the link that it prints.'
    : "If this lasts, tell its operator.",
};

class Refused extends Error {
  readonly failure: Failure;

  constructor(failure: Failure) {
    super(failure.message);
    this.failure = failure;
  }
}

/** Anything but a refusal is a failure of the connection. */
export const problemOf = (error: unknown): Failure => (error instanceof Refused ? error.failure : UNREACHABLE);
export const isUnreachable = ({ status }: Failure): boolean => status === undefined;
export const isSignedOut = ({ status, signInAt }: Failure): boolean => status === 401 || signInAt !== undefined;

/** Calls `listener` whenever a request finds the server gone, or this browser signed out. Returns what stops that. */
export function onServerLost(listener: () => void): () => void {
  addEventListener(LOST_EVENT, listener);
  return () => removeEventListener(LOST_EVENT, listener);
}

async function post(route: string, request: unknown, signal?: AbortSignal): Promise<Response> {
  // A team's console uses a cookie instead.
  const token = localStorage.getItem(TOKEN_KEY);
  const headers = { "Content-Type": "application/json", ...(token && { Authorization: `Bearer ${token}` }) };
  try {
    const response = await fetch(`/api/${route}`, { method: "POST", headers, body: JSON.stringify(request), signal });
    if (!response.ok) throw new Refused({ ...(await response.json()), status: response.status });
    return response;
  } catch (error) {
    const failure = problemOf(error);
    if (!signal?.aborted && (isUnreachable(failure) || isSignedOut(failure))) dispatchEvent(new Event(LOST_EVENT));
    throw error;
  }
}

/** Loads the page again, with its view, when a new link is pasted into this tab or opened in another. */
export function followNewLinks(): void {
  // A link that differs from the address only in its fragment does not load the page by itself.
  addEventListener("hashchange", () => location.hash.startsWith("#secret=") && location.reload());
  // The token changes only if the server was started again, perhaps with another archive or other rights.
  addEventListener("storage", ({ key }) => key === TOKEN_KEY && location.reload());
  addEventListener("pagehide", () => sessionStorage.setItem(VIEW_KEY, location.search));
}

/**
 * Trades the secret in the link for a token, and removes the secret from the address. A link that names no view gets
 * the view that this tab had. Returns a refusal, if any.
 */
export async function signIn(): Promise<Failure | undefined> {
  const secret = new URLSearchParams(location.hash.slice(1)).get("secret");
  if (secret === null) return undefined;
  history.replaceState(null, "", location.pathname + (location.search || (sessionStorage.getItem(VIEW_KEY) ?? "")));
  try {
    localStorage.setItem(TOKEN_KEY, (await (await post("session", { secret })).json()).token);
    return undefined;
  } catch (error) {
    return problemOf(error);
  }
}

/** Signs out. Every tab drops its view too, or whoever signs in next would see that query and run it. */
export async function signOut(): Promise<void> {
  await post("sign-out", {});
  localStorage.setItem(SIGN_OUT_KEY, String(Date.now()));
  location.replace("/");
}

export function followSignOuts(): void {
  addEventListener("storage", ({ key }) => key === SIGN_OUT_KEY && location.replace("/"));
}

export async function ask<Name extends keyof JsonRoutes>(
  route: Name,
  request: JsonRoutes[Name][0],
  signal?: AbortSignal,
): Promise<JsonRoutes[Name][1]> {
  return (await post(route, request, signal)).json();
}

/** The events of a streamed answer. A refusal or a broken connection arrives as a last `failed` event. */
export async function* eventsOf<Name extends keyof StreamRoutes>(
  route: Name,
  request: StreamRoutes[Name],
  signal: AbortSignal,
): AsyncGenerator<StreamEvent> {
  try {
    const reader = (await post(route, request, signal)).body?.pipeThrough(new TextDecoderStream()).getReader();
    let unfinished = "";
    for (let chunk = await reader?.read(); chunk?.value !== undefined; chunk = await reader?.read()) {
      const lines = chunk.value.split("\n");
      lines[0] = unfinished + lines[0];
      unfinished = lines.pop() ?? "";
      for (const line of lines) {
        if (signal.aborted) return;
        const event: StreamEvent = JSON.parse(line);
        // The server also ends a long answer when the browser is signed out, or its user gets other streams.
        if (event.type === "failed") dispatchEvent(new Event(LOST_EVENT));
        yield event;
      }
    }
  } catch (error) {
    if (!signal.aborted) yield { type: "failed", ...problemOf(error) };
  }
}
