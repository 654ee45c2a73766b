import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

/**
 * Runs the unpacked package once to write the code cache of an idle `run`. The systemd units cannot, because /usr is
 * read-only to them.
 */
export function warmCache(home: string): void {
  const bundles = join(home, "dist/agent");
  const scratch = fs.mkdtempSync(join(tmpdir(), "cordwood-warm-"));
  try {
    const files = {
      "cordwood.yaml": "data_dir: data\nlogrotate: rotate.conf\nlogrotate_state: status\n",
      "rotate.conf": `"${scratch}/*.log" {\nweekly\nrotate 4\n}\n`,
      "app.log": "",
      "app.log.1": "",
    };
    for (const [name, text] of Object.entries(files)) fs.writeFileSync(join(scratch, name), text);
    const args = [join(home, "dist/cordwood.cjs"), "run", "--settings", join(scratch, "cordwood.yaml")];
    // The first run has a report to make, so it writes the cache of rest.cjs. Only the second is idle.
    for (let round = 0; round < 2; round++) {
      for (const name of fs.readdirSync(bundles)) if (/^main\..*\.cache$/.test(name)) fs.rmSync(join(bundles, name));
      execFileSync(join(home, "node"), args, { env: { PATH: process.env.PATH } });
    }
  } finally {
    fs.rmSync(scratch, { recursive: true });
  }
}
