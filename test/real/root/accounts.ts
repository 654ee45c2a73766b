/** What the tests of root's guards share. They need root, and two of Debian's fixed accounts. */
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { filesUnder } from "../../support/sandbox.ts";

export const [DAEMON, WWW] = [1, 33];

export function giveTo(id, path) {
  execFileSync("chown", ["-hR", `${id}:${id}`, path]);
}

/** Makes `vault/`, with root's own files under the names that rotation uses. Gives a function that describes it. */
export function makeVault(box) {
  for (const name of ["app.log", "app.log.1", "app.log.2", "secret"]) {
    fs.chmodSync(box.write(`vault/${name}`, `secret ${name}\n`, "2026-01-01"), 0o600);
  }
  const describeFile = (name) => {
    const { mode, uid, gid, mtimeMs } = fs.lstatSync(box.path("vault", name));
    return { name, mode, uid, gid, mtimeMs, text: box.read(`vault/${name}`) };
  };
  return () => ({ names: fs.readdirSync(box.path("vault")), files: filesUnder(box.path("vault")).map(describeFile) });
}
