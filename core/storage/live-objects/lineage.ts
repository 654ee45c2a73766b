/**
 * The tree that the marks of one generation form. It is a single branch unless the host was rolled back or cloned. Two
 * ranges of lines have the same content up to the latest common ancestor of their last marks.
 */

import { sha256 } from "../../base/sha256.ts";
import type { LineRange, MarkedLines } from "../archive/format.ts";
import { type Covered, lastMarkOf, lineOfMark } from "../archive/live-marks.ts";

/** A merged piece keeps its first mark and its newest ones. That is four weeks of ticks at `live: 5m`. */
const MAX_MARKS = 8192;

export interface MarkNode {
  readonly mark: string;
  readonly line: number;
  /** The nearest earlier mark that is known. */
  parent: MarkNode | undefined;
}

/** The lines from one fork to the next. */
export interface Branch {
  /**
   * The branch that this one forked from at `fromLine`. Undefined if no earlier lines are known to lead to this branch.
   */
  readonly parent: Branch | undefined;
  readonly fromLine: number;
}

/** What is left of `range` without the lines of `others`, in order. It goes by line numbers alone. */
export function subtract<R extends LineRange>(range: R, others: readonly LineRange[]): R[] {
  const left: R[] = [];
  let { fromLine } = range;
  for (const other of others.filter((each) => sharesNumbers(each, range)).sort((a, b) => a.fromLine - b.fromLine)) {
    if (fromLine < other.fromLine) left.push({ ...range, fromLine, toLine: other.fromLine });
    fromLine = Math.max(fromLine, other.toLine);
  }
  return fromLine < range.toLine ? [...left, { ...range, fromLine }] : left;
}

export function sharesNumbers(a: LineRange, b: LineRange): boolean {
  return a.generation === b.generation && Math.max(a.fromLine, b.fromLine) < Math.min(a.toLine, b.toLine);
}

/** The marks that lead to `tip`, from the last one at or before `fromLine` to the first one at or after `toLine`. */
export function marksUpTo(tip: MarkNode, fromLine: number, toLine: number, most: number = MAX_MARKS): string {
  let node = tip;
  while (node.parent && node.parent.line >= toLine) node = node.parent;
  const newestFirst = [node.mark];
  while (node.parent && node.line > fromLine) {
    node = node.parent;
    newestFirst[Math.min(newestFirst.length, most - 1)] = node.mark;
  }
  return newestFirst.reverse().join(" ");
}

/** All ancestors of a mark lie on one path, so a new ancestor is sorted in among the known ones. */
function link(descendant: MarkNode, ancestor: MarkNode): void {
  let child: MarkNode = descendant;
  let earlier: MarkNode | undefined = ancestor;
  while (earlier && earlier.line < child.line) {
    const { parent }: MarkNode = child;
    if (parent && parent.line >= earlier.line) {
      child = parent;
    } else {
      child.parent = earlier;
      child = earlier;
      earlier = parent;
    }
  }
}

export class Lineage {
  readonly #nodes = new Map<string, MarkNode>();
  #branches: Map<MarkNode, Branch> | undefined;

  /** Adds a list of marks, each of which is an ancestor of the next. */
  add(marks: string): void {
    let previous: MarkNode | undefined;
    for (const mark of marks.split(" ")) {
      let node = this.#nodes.get(mark);
      if (!node || (previous && node.parent !== previous)) this.#branches = undefined;
      node ??= { mark, line: lineOfMark(mark), parent: undefined };
      this.#nodes.set(mark, node);
      if (previous) link(node, previous);
      previous = node;
    }
  }

  /** Records that the lines which lead to the two marks were compared, and are the same before `line`. */
  addAgreement(tips: readonly [MarkNode, MarkNode], line: number): void {
    const next = tips.map((tip) => marksUpTo(tip, Infinity, line));
    const madeUp = `${line}:${sha256(next.toSorted().join()).slice(0, 16)}`;
    const shared = next.find((mark) => lineOfMark(mark) === line) ?? madeUp;
    for (const mark of next) this.add(`${shared} ${mark}`);
  }

  /**
   * For each mark in this range of lines whose ancestors are unknown, makes the preceding mark in the range its parent.
   * It goes by line numbers alone.
   */
  bridge({ fromLine, toLine }: LineRange): void {
    const inside = [...this.#nodes.values()].filter(({ line }) => line >= fromLine && line <= toLine);
    for (const [at, node] of inside.sort((a, b) => a.line - b.line).entries()) {
      const earlier = inside[at - 1];
      if (!node.parent && earlier && earlier.line !== inside[at - 2]?.line) this.add(`${earlier.mark} ${node.mark}`);
    }
  }

  /** The last mark of a range. Undefined if it has no marks, or that mark was not added. */
  tipOf({ marks }: Pick<MarkedLines, "marks">): MarkNode | undefined {
    return marks === undefined ? undefined : this.#nodes.get(lastMarkOf(marks));
  }

  /** The branches that lead to a range's last mark, from that mark back, each with the line at which the path leaves it. */
  branchesOf(range: Pick<MarkedLines, "marks">): Map<Branch, number> {
    const tip = this.tipOf(range);
    const path = new Map<Branch, number>();
    this.#branches ??= this.#findBranches();
    let toLine = tip?.line ?? 0;
    for (let branch = tip && this.#branches.get(tip); branch; branch = branch.parent) {
      path.set(branch, toLine);
      toLine = branch.fromLine;
    }
    return path;
  }

  /** The line before which `cover` is known to mean the same lines as `range`. It is 0 if no marks link the two. */
  sharedUpTo(range: MarkedLines, cover: Omit<Covered, "host">): number {
    // An earlier release made no marks, and its upkeep drops them. Lines without marks can be matched only by their
    // numbers.
    if (range.marks === undefined) return cover.isOfFormerName && !this.tipOf(cover) ? 0 : Infinity;
    if (cover.marks === undefined) return cover.isOnEveryBranch ? Infinity : 0;
    const ofCover = this.branchesOf(cover);
    for (const [branch, toLine] of this.branchesOf(range)) {
      const coverToLine = ofCover.get(branch);
      if (coverToLine !== undefined) return Math.min(toLine, coverToLine);
    }
    return 0;
  }

  /** What is left of `range` without the lines that `covers` provably have too. */
  subtract<R extends MarkedLines>(range: R, covers: ReadonlyArray<Omit<Covered, "host">>): R[] {
    const proven = covers
      .filter((cover) => sharesNumbers(range, cover))
      .map((cover) => ({ ...cover, toLine: Math.min(cover.toLine, this.sharedUpTo(range, cover)) }));
    return subtract(range, proven);
  }

  /** The lists of marks from which `add` makes this tree again, from `fromLine` on. */
  paths(fromLine: number): string[] {
    const parents = new Set([...this.#nodes.values()].map(({ parent }) => parent));
    const tips = [...this.#nodes.values()].filter((node) => !parents.has(node) && node.line > fromLine);
    return tips.map((tip) => marksUpTo(tip, fromLine, Infinity)).sort();
  }

  #findBranches(): Map<MarkNode, Branch> {
    const nodes = [...this.#nodes.values()].sort((a, b) => a.line - b.line);
    const children = new Map<MarkNode | undefined, number>();
    const branches = new Map<MarkNode, Branch>();
    for (const { parent } of nodes) children.set(parent, (children.get(parent) ?? 0) + 1);
    for (const node of nodes) {
      const parent = node.parent && branches.get(node.parent);
      const goesOn = parent && children.get(node.parent) === 1;
      branches.set(node, goesOn ? parent : { parent, fromLine: node.parent?.line ?? 0 });
    }
    return branches;
  }
}
