import { createHash } from "node:crypto";
import { chmodSync, readFileSync, writeFileSync } from "node:fs";
import { basename } from "node:path";
import { type BuildOptions, build, type Plugin } from "esbuild";
import { IN_READING_BUNDLE } from "../../cli/reading-commands.ts";
import { licenseNotices } from "./notices.ts";
import { FOR_NODE } from "./options.ts";
import { buildInTwoParts } from "./split-bundle.ts";

const AS_SCRIPT = {
  ...FOR_NODE,
  format: "cjs",
  outdir: "dist/agent",
  outExtension: { ".js": ".cjs" },
  mainFields: ["module", "main"],
  minifySyntax: true,
  minifyWhitespace: true,
  metafile: true,
  supported: { "dynamic-import": false },
  // Replace `performance.now` with an equivalent clock, because `performance` makes Node load a dozen modules.
  define: { "import.meta.url": "__filename", "performance.now": "__uptimeMs" },
  banner: { js: "(function(module,require,__filename){const __uptimeMs=()=>process.uptime()*1000;" },
  footer: { js: "})" },
} satisfies BuildOptions;

/** Libraries that only requests and upkeep need. In the main bundle, every idle run would have to read them. */
const NETWORK_LIBRARIES =
  /^(@aws-sdk\/client-|@smithy\/core\/config$|https?-proxy-agent$|nodemailer$|openid-client$|asn1js$|pbf$|hyparquet-writer$|@?hono(\/|$))/;

/** Keeps each network library out of the main bundle, so it can be loaded from its own, and adds its name to `clients`. */
function externalNetworkLibraries(clients: Set<string>): Plugin {
  return {
    name: "clients-apart",
    setup: (bundler) =>
      bundler.onResolve({ filter: NETWORK_LIBRARIES }, ({ path }) => {
        clients.add(path);
        return { path: `./${basename(path)}.cjs`, external: true };
      }),
  };
}

/** Without this, each of our modules that imports `node:fs` would start by copying all of its properties. */
const sharedFsImport: Plugin = {
  name: "one-fs",
  setup(bundler) {
    bundler.onResolve({ filter: /^node:fs$/ }, ({ importer }) =>
      importer.includes("node_modules") ? undefined : { path: "fs", namespace: "one-fs" },
    );
    bundler.onLoad({ filter: /./, namespace: "one-fs" }, () => ({ contents: 'export default require("fs");' }));
  },
};

/** Leaves out each command that the tables of commands load, unless it belongs in reading.cjs. */
const onlyReadingCommands: Plugin = {
  name: "only-reading-commands",
  setup: (bundler) =>
    bundler.onResolve({ filter: /\.ts$/ }, ({ path, importer, kind }) => {
      const isCommand = kind !== "import-statement" && /\/cli\/.*\/(commands|table)\.ts$/.test(importer);
      return isCommand && !IN_READING_BUNDLE.includes(basename(path, ".ts")) ? { path, external: true } : undefined;
    }),
};

/** With these and their static imports, a `run` or `rotate` that finds nothing due never loads rest.cjs. */
const IDLE_RUN = ["cli/host/run.ts", "cli/host/rotate.ts", "core/settings/document.ts"];

/**
 * Bundles the command as CommonJS, which Node loads much faster than ES modules in chunks. A module behind a dynamic
 * import is still not run until it is asked for.
 */
export async function buildAgent(): Promise<void> {
  const clients = new Set<string>();
  const plugins = [externalNetworkLibraries(clients), sharedFsImport];
  const parts = await buildInTwoParts({ ...AS_SCRIPT, plugins }, "cli/main.ts", IDLE_RUN);
  await build({
    ...AS_SCRIPT,
    entryPoints: [{ in: "cli/main.ts", out: "reading" }],
    plugins: [onlyReadingCommands, ...plugins],
  });
  const sdk = await build({
    ...AS_SCRIPT,
    entryPoints: [...clients].map((name) => ({ in: name, out: basename(name) })),
  });
  const built = [...parts, sdk.metafile];
  const inputs = built.flatMap((metafile) => Object.keys(metafile.inputs)).filter((id) => !id.startsWith("generated:"));
  writeFileSync("dist/agent/LICENSES.txt", licenseNotices(inputs));

  const bundles = built.flatMap(({ outputs }) => Object.keys(outputs)).map((path) => readFileSync(path));
  const buildId = createHash("sha256").update(Buffer.concat(bundles)).digest("hex").slice(0, 16);
  for (const program of ["cordwood", "cordwood-logrotate"]) {
    await build({
      ...FOR_NODE,
      entryPoints: ["cli/launcher.ts"],
      outfile: `dist/${program}.cjs`,
      format: "cjs",
      define: { PROGRAM: JSON.stringify(program), BUILD_ID: JSON.stringify(buildId) },
      banner: { js: "#!/usr/bin/env node" },
    });
    chmodSync(`dist/${program}.cjs`, 0o755);
  }
}
