/** Other people's logs and configs, read in place from the folder beside the checkout or from SHARED_DIR. */

import fs from "node:fs";
import { join } from "node:path";
import { GetObjectCommand } from "@aws-sdk/client-s3";
import { describe, expect, test } from "vitest";
import { cephBucket } from "../support/ceph.ts";
import { host } from "../support/host.ts";
import { execute, jsonLines, SHARED, sandbox } from "../support/sandbox.ts";
import { sized } from "../support/scale.ts";

const LOGS = fs.readdirSync(join(SHARED, "logs"));
const CONFIGS = fs.readdirSync(join(SHARED, "logrotate.d")).filter((name) => name.includes("__"));
const NGINX_STYLE =
  "daily\nmissingok\nrotate 14\ncompress\ndelaycompress\nnotifempty\ncreate 0640 nobody adm\nsharedscripts";

describe.each([
  ["a directory", async () => ({ env: {}, stored: (box, key) => fs.readFileSync(box.path("archive", key)) })],
  [
    "Ceph",
    async () => {
      const { env, client, name } = await cephBucket();

      return {
        env,
        stored: async (_, Key) =>
          (await client.send(new GetObjectCommand({ Bucket: name, Key }))).Body.transformToByteArray(),
      };
    },
  ],
])("in %s", (_, open) => {
  test("every log comes back byte for byte through cat and zcat, once", async () => {
    const { env, stored } = await open();
    const box = host(env).config(`@/logs/*/*.log {\n${NGINX_STYLE}\npostrotate\ntrue\nendscript\n}`);
    const originals = new Map(LOGS.map((name) => [name, fs.readFileSync(join(SHARED, "logs", name))]));
    originals.set("odd bytes é", Buffer.from("crlf\r\n\0\0\xff\xfe\n\nno newline", "latin1"));
    originals.set("long line", Buffer.from(`${"word ".repeat(10_000_000)}\n\n`));
    for (const [name, content] of originals) box.write(`logs/${name}/${name}.log`, content);
    box.settings(
      `logs:\n${[...originals.keys()].map((name) => `- {match: "${name}.log", stream: "${name}"}\n`).join("")}`,
    );
    for (const args of [box.args("run", "-f"), box.args("run", "-f"), ["ship"], ["import", "logs"], ["maintain"]])
      await box.ok(...args);
    const rows = jsonLines((await box.ok("ls", "--json")).stdout);
    expect(rows.map((row) => row.stream).sort()).toEqual([...originals.keys()].sort());
    for (const { stream, key } of rows) {
      expect((await box.ok("cat", "--stream", stream)).bytes.equals(originals.get(stream)), stream).toBe(true);
      expect(
        (await execute("zcat", [], { input: await stored(box, key) })).bytes.equals(originals.get(stream)),
        stream,
      ).toBe(true);
    }
  });
});

describe("Debian's configs give the same decisions as under logrotate", () => {
  const DECISION =
    /^(rotating pattern|olddir|empty log|considering| {2}log |rotating log|renaming .* to [^(]*$|creating new|copying|truncating|compressing log|running \w+( action)? script$)/;
  const decisions = ({ status, stderr }) => ({
    status,
    // Of the old files, logrotate also lists those that are not there.
    lines: stderr
      .replace(/rotating pattern:[^(]*/g, (start) => start.replaceAll("\n", " "))
      .split("\n")
      .filter((line) => DECISION.test(line))
      .map((line) => line.replace(/\s+/g, " ").trim()),
  });

  /** The config with its paths moved into the sandbox, its accounts made ones that exist, and a log for each path. */
  function localize(box, name) {
    const original = fs.readFileSync(join(SHARED, "logrotate.d", name), "utf8");
    const text = original
      .replace(/(^|[\s"])\/var\//gm, `$1${box.dir}/var/`)
      .replace(/^(\s*(?:su|create \d+)) \S+ \S+/gm, "$1 nobody nogroup");
    const patterns = text
      .replace(/^\s*#.*/gm, "")
      .replace(/\{[\s\S]*?^\s*\}/gm, "")
      .match(/\/[^\s"]+/g);
    for (const pattern of patterns.filter((path) => path.startsWith(box.dir))) {
      box.write(
        pattern
          .slice(box.dir.length)
          .replaceAll("*", "any")
          .replace(/\[(.)[^\]]*\]/g, "$1"),
        "a line\n",
      );
    }
    return `weekly\nrotate 4\ncreate\n${text}`;
  }

  test.each(CONFIGS)("%s, also with CRLF and a byte-order mark", async (name) => {
    const box = sandbox({ CORDWOOD_ARCHIVE: "" });
    const text = localize(box, name);
    const crlf = text.replaceAll("\n", "\r\n");
    for (const force of sized([["-f"]], [[], ["-f"]])) {
      const args = ["-d", ...force, "-s", box.path("state"), box.write("config", text)];
      const theirs = decisions(await execute("/usr/sbin/logrotate", args));
      expect(theirs.lines.join("\n")).toContain("considering");
      expect(decisions(await box.cordwood("rotate", ...args))).toEqual(theirs);
      if (force.length === 0) continue;
      for (const saved of sized([`\ufeff${crlf}`], [crlf, `\ufeff${text}`])) {
        box.write("config", saved);
        expect(decisions(await box.cordwood("rotate", ...args))).toEqual(theirs);
      }
    }
  });
});
