import { chmodSync, globSync, writeFileSync } from "node:fs";
import { basename } from "node:path";
import { build } from "esbuild";
import { licenseNotices } from "./notices.ts";
import { AS_MODULE, FOR_NODE } from "./options.ts";

/** Bundles the command. Each subcommand is a chunk of its own, so a run loads only the code that it uses. */
export async function buildAgent(): Promise<void> {
  const workers = globSync("{agent,core}/**/*.worker.ts").map((path) => ({ in: path, out: basename(path, ".ts") }));
  const { metafile } = await build({
    ...AS_MODULE,
    entryPoints: [{ in: "agent/cli/main.ts", out: "main" }, ...workers],
    outdir: "dist/agent",
    splitting: true,
    minifySyntax: true,
    minifyWhitespace: true,
  });
  writeFileSync("dist/agent/LICENSES.txt", licenseNotices(Object.keys(metafile.inputs)));

  for (const program of ["cordwood", "cordwood-logrotate"]) {
    const outfile = `dist/${program}.cjs`;
    await build({
      ...FOR_NODE,
      entryPoints: ["agent/cli/launcher.ts"],
      outfile,
      format: "cjs",
      external: ["./agent/main.js"],
      define: { PROGRAM: JSON.stringify(program), MAIN_MODULE: '"./agent/main.js"' },
      banner: { js: "#!/usr/bin/env node" },
    });
    chmodSync(outfile, 0o755);
  }
}
