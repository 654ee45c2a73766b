import { html } from "hono/html";
import type { Refusal } from "../refusal.ts";

/** The page for a sign-in that failed. `html` escapes the texts, which can come from the provider or the address. */
export function signInFailurePage({ message, advice }: Refusal, retryAddress: string): ReturnType<typeof html> {
  return html`<!doctype html>
<html lang="en">
  <head>
    <meta charset="utf-8" />
    <meta name="viewport" content="width=device-width, initial-scale=1" />
    <title>Not signed in · Cordwood</title>
    <link rel="icon" href="/icon.svg" />
    <link rel="stylesheet" href="/main.css" />
  </head>
  <body>
    <main>
      <div class="empty">
        <h2>The sign-in failed</h2>
        <p>${message}.</p>
        <p>${advice}</p>
        <a href="${retryAddress}">Sign in again</a>
      </div>
    </main>
  </body>
</html>`;
}
