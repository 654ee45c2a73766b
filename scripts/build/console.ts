/** Builds the console's page. It goes beside the command's bundle, so every package has it. */
import { readFileSync, writeFileSync } from "node:fs";
import { build } from "esbuild";
import { licenseNotices } from "./notices.ts";

const FOLDER = "dist/agent/console";

/** The runbook's text for each alert rule, without the targets of its links. */
function runbook(): Record<string, string> {
  const [, page = ""] = readFileSync("docs/reference/alerts.md", "utf8").split("\n## Runbook\n");
  const sections = page.replace(/\[([^\]]*)\]\([^)]*\)/g, "$1").replace(/^```\w*$/gm, "`");
  return Object.fromEntries(
    [...sections.matchAll(/^### (\S+)\n(.*?)(?=^##|(?!.))/gms)].map(([, rule, text]) => [rule, text?.trim()]),
  );
}

export async function buildConsole(): Promise<void> {
  const { metafile } = await build({
    entryPoints: ["console/web/main.tsx", "console/web/main.css", "console/web/index.html", "console/web/icon.svg"],
    outdir: FOLDER,
    loader: { ".html": "copy", ".svg": "copy" },
    define: { RUNBOOK: JSON.stringify(runbook()) },
    bundle: true,
    format: "esm",
    minify: true,
    metafile: true,
    logLevel: "warning",
  });
  writeFileSync(`${FOLDER}/LICENSES.txt`, licenseNotices(Object.keys(metafile.inputs)));
}
