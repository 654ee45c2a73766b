import { chmodSync, globSync, writeFileSync } from "node:fs";
import { basename } from "node:path";
import { type BuildOptions, build } from "esbuild";
import { licenseNotices } from "./notices.ts";

const common: BuildOptions = { bundle: true, platform: "node", target: "node20", logLevel: "warning" };

/** Bundles the command. Each subcommand is a chunk of its own, so a run loads only the code that it uses. */
export async function buildAgent(): Promise<void> {
  const workers = globSync("{agent,core}/**/*.worker.ts").map((path) => ({ in: path, out: basename(path, ".ts") }));
  const { metafile } = await build({
    ...common,
    entryPoints: [{ in: "agent/cli/main.ts", out: "main" }, ...workers],
    outdir: "dist/agent",
    format: "esm",
    splitting: true,
    minifySyntax: true,
    minifyWhitespace: true,
    mainFields: ["module", "main"],
    metafile: true,
    // Bundled CommonJS libraries still call require() for Node's own modules.
    banner: {
      js: 'import{createRequire as __requireFrom}from"node:module";const require=__requireFrom(import.meta.url);',
    },
  });
  writeFileSync("dist/agent/LICENSES.txt", licenseNotices(Object.keys(metafile.inputs)));

  for (const program of ["cordwood", "cordwood-logrotate"]) {
    const outfile = `dist/${program}.cjs`;
    await build({
      ...common,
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
