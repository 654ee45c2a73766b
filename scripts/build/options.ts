import type { BuildOptions } from "esbuild";

export const FOR_NODE: BuildOptions = { bundle: true, platform: "node", target: "node20", logLevel: "warning" };

export const AS_MODULE = {
  ...FOR_NODE,
  format: "esm",
  mainFields: ["module", "main"],
  metafile: true,
  // Bundled CommonJS libraries still call require() for Node's own modules.
  banner: {
    js: 'import{createRequire as __requireFrom}from"node:module";const require=__requireFrom(import.meta.url);',
  },
} satisfies BuildOptions;
