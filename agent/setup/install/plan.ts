/** Plans the file changes that turn the current files into the wanted files. To uninstall, pass no wanted files. */
import { dirname } from "node:path";
import { CordwoodError } from "../../../core/base/errors.ts";
import { type FileChange, RECEIPT, receiptOf } from "./receipt.ts";
import { ABSENT, isSame, type TreeEntry } from "./tree.ts";

export interface InstallPlan {
  /** The changes, in order. `before` is what the path holds now. */
  readonly steps: readonly FileChange[];
  /** Paths that are not restored, because someone has changed them since the install. */
  readonly kept: readonly string[];
}

type Read = (path: string) => TreeEntry;

/** What a path held before the first install. If someone has changed the path since, what it holds now. */
export function originalOf(receipt: readonly FileChange[], read: Read, path: string): TreeEntry {
  const item = receipt.find((each) => each.path === path);
  return item && isSame(item.after, read(path)) ? item.before : read(path);
}

function foldersAbove(path: string): string[] {
  return dirname(path) === "/" ? [] : [...foldersAbove(dirname(path)), dirname(path)];
}

function itemsFor(wanted: ReadonlyMap<string, TreeEntry>, receipt: readonly FileChange[], read: Read): FileChange[] {
  const folders = new Set(wanted.size === 0 ? [] : [RECEIPT, ...wanted.keys()].flatMap(foldersAbove));
  const missing = [...folders].filter((path) => originalOf(receipt, read, path).kind === "absent");
  return [...missing.map((path): [string, TreeEntry] => [path, { kind: "folder" }]), ...wanted].flatMap(
    ([path, after]) => {
      const before = originalOf(receipt, read, path);
      if (before.kind === "folder")
        throw new CordwoodError(`${path} is a folder`, { advice: "Move it out of the way. Nothing was changed." });
      return isSame(before, after) && isSame(read(path), after) ? [] : { path, before, after };
    },
  );
}

export function planChanges(
  wanted: ReadonlyMap<string, TreeEntry>,
  receipt: readonly FileChange[],
  read: Read,
): InstallPlan {
  const items = itemsFor(wanted, receipt, read);
  const dropped = receipt
    .filter(({ path }) => !items.some((item) => item.path === path) && !wanted.has(path))
    .reverse();
  const isAsLeft = ({ path, before, after }: FileChange): boolean =>
    isSame(read(path), after) || isSame(read(path), before);
  const undone = dropped.filter(isAsLeft).map(({ path, before }): [string, TreeEntry] => [path, before]);
  const done = items.map(({ path, after }): [string, TreeEntry] => [path, after]);
  const isFolder = ([path, entry]: [string, TreeEntry]): boolean =>
    entry.kind === "folder" || read(path).kind === "folder";
  // The receipt lists each change from before it is made until after it is undone, so a rerun can recover from a crash
  // at any step.
  const during: Array<[string, TreeEntry]> = items.length > 0 ? [[RECEIPT, receiptOf([...items, ...dropped])]] : [];
  const all: Array<[string, TreeEntry]> = [
    ...done.filter(isFolder),
    ...during,
    ...done.filter((step) => !isFolder(step)),
    ...undone.filter((step) => !isFolder(step)),
    [RECEIPT, items.length > 0 ? receiptOf(items) : ABSENT],
    ...undone.filter(isFolder),
  ];
  const planned = new Map<string, TreeEntry>();
  const steps = all.flatMap(([path, after]) => {
    const before = planned.get(path) ?? read(path);
    planned.set(path, after);
    return isSame(before, after) ? [] : { path, before, after };
  });
  return { steps, kept: dropped.filter((item) => !isAsLeft(item)).map(({ path }) => path) };
}

export function describeStep({ path, before, after }: FileChange): string {
  if (after.kind === "absent") return before.kind === "folder" ? `remove ${path}/ if it is empty` : `remove ${path}`;
  if (after.kind === "link") return after.target === "/dev/null" ? `mask ${path}` : `link ${path} to ${after.target}`;
  if (after.kind !== "file") return `create ${path}/`;
  if (before.kind === "file" && before.content === after.content) return `chmod ${after.mode.toString(8)} ${path}`;
  return `${before.kind === "absent" ? "create" : "change"} ${path}`;
}
