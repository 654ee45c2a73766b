/**
 * Bundles a program in two parts: what its most frequent run needs, and the rest, which is loaded at the first dynamic
 * import that leads there. No module is in both parts, so state and classes are shared as in one bundle. esbuild's own
 * splitting needs ES modules and makes hundreds of chunks, which Node loads far more slowly.
 */
import { readFileSync } from "node:fs";
import { relative, resolve } from "node:path";
import { type BuildOptions, build, type Metafile, type Plugin } from "esbuild";

const REST = "rest";
/** Stands in for an export's name, and means all that a CommonJS module exports. */
const WHOLE_MODULE = "*";
/** The rest is a function, so that each evaluation of the first part gets modules of its own. */
const AS_FUNCTION = {
  banner: "module.exports=(__fromFirstPart,require)=>{const module={exports:{}};",
  footer: "return module.exports}",
};

/** The names of some exports, by the path of their module. */
type ExportNames = ReadonlyMap<string, readonly string[]>;

const quoted = JSON.stringify;
const idOf = (path: string): string => relative(".", path);

/** The roots, and the modules that they reach without a dynamic import. */
function staticClosure({ inputs }: Metafile, roots: readonly string[]): Set<string> {
  const found = new Set(roots);
  for (const id of found) {
    const imports = inputs[id]?.imports;
    if (!imports) throw new Error(`${id} is no part of the program`);
    for (const { path, kind, external } of imports) if (!external && kind !== "dynamic-import") found.add(path);
  }
  return found;
}

/** What the modules for which `isFrom` is true import from the other modules. */
function importsAcross({ inputs }: Metafile, isFrom: (id: string) => boolean): string[] {
  const imports = Object.entries(inputs).flatMap(([id, input]) => (isFrom(id) ? input.imports : []));
  return [...new Set(imports.flatMap(({ path, external }) => (external || isFrom(path) ? [] : path)))];
}

async function exportsOf(options: BuildOptions, entryPoints: string[]): Promise<ExportNames> {
  const asModules = { format: "esm", splitting: true, write: false, metafile: true } as const;
  const { inputs, outputs } = (await build({ ...options, ...asModules, entryPoints })).metafile;
  const namesOf = (id: string): string[] =>
    inputs[id]?.format === "cjs"
      ? [WHOLE_MODULE]
      : (Object.values(outputs).find(({ entryPoint }) => entryPoint === id)?.exports ?? []);
  return new Map(entryPoints.map((id) => [id, namesOf(id)]));
}

/**
 * Gives some modules other source text. A name that starts with `generated:` needs no file, and `generated:import PATH`
 * takes the place of each dynamic import of that path.
 */
function replacing(sources: ReadonlyMap<string, string>): Plugin {
  return {
    name: "replaced-modules",
    setup(bundler) {
      bundler.onResolve({ filter: /^generated:/ }, ({ path }) => ({ path, namespace: "generated" }));
      bundler.onResolve({ filter: /\.ts$/ }, ({ path, resolveDir, kind }) => {
        const name = `generated:import ${idOf(resolve(resolveDir, path))}`;
        return kind === "dynamic-import" && sources.has(name) ? { path: name, namespace: "generated" } : undefined;
      });
      bundler.onLoad({ filter: /./ }, ({ path, namespace }) => {
        const contents = sources.get(namespace === "generated" ? path : idOf(path));
        return contents === undefined ? undefined : { contents, resolveDir: ".", loader: "js" };
      });
    },
  };
}

/** The source of an object with a function for each module, which runs that module. */
const lazyTable = (ids: Iterable<string>, pathOf: (id: string) => string): string =>
  `{${[...ids].map((id) => `${quoted(id)}:()=>require(${quoted(pathOf(id))})`).join()}}`;

/** The source that stands for a module of the first part in the rest. esbuild drops the exports that nothing uses. */
function standInFor(id: string, names: readonly string[]): string {
  const taken = (name: string): string => `/* @__PURE__ */__fromFirstPart(${quoted(id)},${quoted(name)})`;
  if (names[0] === WHOLE_MODULE) return `module.exports=${taken(WHOLE_MODULE)}`;
  return names.map((name, at) => `const _${at}=${taken(name)};export{_${at} as ${name}}`).join("\n");
}

/** The source with which the first part hands some of a module's exports to the rest. */
function handOverOf(id: string, names: readonly string[]): string {
  const path = quoted(resolve(id));
  if (names[0] === WHOLE_MODULE) return `export const used={${quoted(WHOLE_MODULE)}:require(${path})}`;
  const imports = names.map((name, at) => `${name} as _${at}`);
  return `import{${imports}}from${path};export const used={${names.map((name, at) => `${name}:_${at}`)}}`;
}

async function buildRest(options: BuildOptions, entries: readonly string[], shared: ExportNames): Promise<Metafile> {
  const sources = new Map([...shared].map(([id, names]) => [id, standInFor(id, names)]));
  sources.set("generated:entries", `export const entries=${lazyTable(entries, (id) => resolve(id))}`);
  const { metafile } = await build({
    ...options,
    metafile: true,
    entryPoints: [{ in: "generated:entries", out: REST }],
    banner: { js: options.banner?.js + AS_FUNCTION.banner },
    footer: { js: AS_FUNCTION.footer + options.footer?.js },
    plugins: [replacing(sources), ...(options.plugins ?? [])],
  });
  return metafile;
}

/** The exports of the first part that the rest uses. */
function usedBy({ outputs }: Metafile): ExportNames {
  const text = readFileSync(Object.keys(outputs)[0] ?? "", "utf8");
  const used = new Map<string, string[]>();
  for (const [, id = "", name = ""] of text.matchAll(/__fromFirstPart\("([^"]+)","([^"]+)"\)/g))
    used.set(id, [...(used.get(id) ?? []), name]);
  return used;
}

/** The first part has `entryPoint`, `roots`, and all that those import statically. */
export async function buildInTwoParts(
  options: BuildOptions,
  entryPoint: string,
  roots: readonly string[],
): Promise<Metafile[]> {
  const { metafile: whole } = await build({ ...options, entryPoints: [entryPoint], write: false, metafile: true });
  const first = staticClosure(whole, [entryPoint, ...roots]);
  const entries = importsAcross(whole, (id) => first.has(id));
  // A module that a plugin made up has no state, so each part may have its own.
  const shared = importsAcross(whole, (id) => !first.has(id)).filter((id) => !id.includes(":"));
  const rest = await buildRest(options, entries, await exportsOf(options, shared));

  const used = usedBy(rest);
  const sources = new Map([...used].map(([id, names]) => [`generated:${id}`, handOverOf(id, names)]));
  for (const id of entries)
    sources.set(`generated:import ${id}`, `module.exports=require("generated:rest").entries[${quoted(id)}]()`);
  sources.set(
    "generated:rest",
    `const own=${lazyTable(used.keys(), (id) => `generated:${id}`)};
    export const {entries}=require("./${REST}.cjs")((id,name)=>own[id]().used[name],(name)=>require(name))`,
  );
  const { metafile } = await build({
    ...options,
    metafile: true,
    entryPoints: [entryPoint],
    external: [`./${REST}.cjs`],
    plugins: [replacing(sources), ...(options.plugins ?? [])],
  });
  return [metafile, rest];
}
