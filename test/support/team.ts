/** A team's console, started by the built command, for scripts with tokens. */
import { createHash } from "node:crypto";
import { createInterface } from "node:readline";
import { Console } from "./console.ts";
import { jsonLines } from "./sandbox.ts";

const tokenOf = (name: string) => `token-of-${name}`;

/**
 * The `console` settings for people who each have a token, and a group of their own name. `streamsOf` has each one's globs.
 * No provider listens at the default issuer, which tokens do not need.
 */
export function teamSettings(streamsOf: Record<string, string[]>, more = {}) {
  const names = Object.keys(streamsOf);
  const sha256Of = (name) => createHash("sha256").update(tokenOf(name)).digest("hex");
  return {
    url: "https://logs.example.test",
    oidc: { issuer: "http://127.0.0.1:1", client_id: "cordwood" },
    access: names.map((name) => ({ groups: [name], streams: streamsOf[name], changes: true })),
    tokens: names.map((name) => ({ name, groups: [name], sha256: sha256Of(name) })),
    ...more,
  };
}

/** `box` must have its settings already. `as(name)` gives a client with that person's token. */
export async function startTeam(box, { port = 0, flags = [] } = {}) {
  const { child, done } = box.start(["ui", "--listen", `127.0.0.1:${port}`, ...flags]);
  let recorded = "";
  child.stdout.on("data", (chunk) => {
    recorded += chunk;
  });
  const ended = done.then(({ stderr }) => [`the console ended: ${stderr}`]);
  const serving = new Promise((resolve) =>
    createInterface({ input: child.stderr }).on("line", (line) => line.startsWith("Serving") && resolve([line])),
  );
  const [line] = await Promise.race([serving, ended]);
  const address = / on (127\.0\.0\.1:\d+) for /.exec(line)?.[1];
  if (!address) throw new Error(line);
  const as = (name?: string) =>
    Object.assign(new Console(), { origin: `http://${address}`, token: name && tokenOf(name), child, done });
  return { origin: `http://${address}`, child, as, audit: () => jsonLines(recorded), stop: () => as().stop() };
}
