/** Finds the containers under a runtime's directory as they come, and forgets them once they have gone and are read. */
import fs from "node:fs";
import { errorCode, reason } from "../../../../core/base/errors.ts";
import type { CopiesCheckpoint, Notice } from "../copies/checkpoint.ts";
import { DIRECTORY_ADVICE, type Runtime, subfoldersOf } from "../runtimes/runtime.ts";
import { Container, type Output } from "./container.ts";
import type { FolderWatches } from "./folder-watches.ts";
import { LogDirectory, wrongFolderProblem } from "./log-directory.ts";

const LINK_ADVICE = "If Docker is this node's runtime, use sources.docker. Links are not followed.";

interface WatchedFolder {
  readonly steps: readonly string[];
  readonly stopWatching: () => void;
  /** Set only for a folder at the deepest level, which is a container's own folder. */
  readonly container: Container | undefined;
  /** Why the folder could not be listed. */
  problem?: Notice | undefined;
  /** Why the files of the folder's container could not be read. */
  readProblem?: Notice | undefined;
}

export class ContainerTree {
  readonly runtime: Runtime;
  readonly directory: LogDirectory;
  readonly #watches: FolderWatches;
  readonly #output: Output;
  /** By the key that the checkpoint has for a container. */
  readonly #folders = new Map<string, WatchedFolder>();
  /** The checkpoint's containers that have not been looked for yet. */
  readonly #saved: Map<string, CopiesCheckpoint["containers"][string]>;

  constructor(runtime: Runtime, saved: CopiesCheckpoint | undefined, watches: FolderWatches, output: Output) {
    this.runtime = runtime;
    this.directory = new LogDirectory(runtime, saved?.directories?.[runtime.kind]);
    this.#watches = watches;
    this.#output = output;
    this.#saved = new Map(
      Object.entries(saved?.containers ?? {}).filter(([key]) => key.startsWith(`${runtime.kind}/`)),
    );
    this.#follow([]);
  }

  get containers(): Container[] {
    return [...this.#folders.values()].flatMap(({ container }) => container ?? []);
  }

  get problems(): Notice[] {
    const problems = [...this.#folders.values()].flatMap(({ problem, readProblem, container }) => {
      const link = container?.isLeftOut ? undefined : container?.files.held.link;
      const linkProblem = link && { message: `${link} is not archived, as it is a symbolic link`, advice: LINK_ADVICE };
      return problem ?? readProblem ?? (linkProblem || []);
    });
    if (problems.length > 0 || !this.#isEmpty) return problems;
    return [wrongFolderProblem(this.runtime) ?? []].flat();
  }

  save(): CopiesCheckpoint["containers"] {
    const followed = [...this.#folders].flatMap(([key, { container }]) =>
      container && !container.isEmpty ? [[key, container.save()] as const] : [],
    );
    return Object.fromEntries([...this.#saved, ...followed]);
  }

  /** Gives the containers that can be read in this round. */
  update(isLast: boolean): Container[] {
    for (const [key, folder] of this.#folders) {
      if (folder.problem) this.#scan(folder);
      const isSpent = folder.steps.length > 0 && folder.container?.isEmpty !== false;
      if (!isSpent || fs.existsSync(this.#pathOf(folder.steps))) continue;
      folder.stopWatching();
      this.#folders.delete(key);
    }
    // A container whose folder cannot be listed must not be taken for deleted, or all of it would be archived again.
    return [...this.#folders.values()].flatMap((folder) => {
      const { container, problem } = folder;
      if (!container || problem) return [];
      folder.readProblem = undefined;
      try {
        container.update(isLast);
        return container;
      } catch (error) {
        this.noteFailure(container, error);
        return [];
      }
    });
  }

  /** A system error stops only its own container, until the next round. Any other error is rethrown. */
  noteFailure(container: Container, error: unknown): void {
    if (errorCode(error) === undefined) throw error;
    const message = `cannot read the log of ${container.identity.title()}: ${reason(error)}`;
    for (const folder of this.#folders.values())
      if (folder.container === container) folder.readProblem = { message, advice: "Check the node's disk." };
  }

  close(): void {
    this.runtime.close?.();
    for (const { files } of this.containers) files.close();
  }

  get #isEmpty(): boolean {
    return this.#saved.size === 0 && this.containers.every(({ isEmpty }) => isEmpty);
  }

  #pathOf(steps: readonly string[]): string {
    return [this.runtime.directory, ...steps].join("/");
  }

  #follow(steps: readonly string[]): void {
    const { runtime } = this;
    const key = [runtime.kind, ...steps].join("/");
    if (this.#folders.has(key)) return;
    const isContainer = steps.length === runtime.levels.length;
    const folder: WatchedFolder = {
      steps,
      container: isContainer ? new Container(this.directory, steps, this.#saved.get(key), this.#output) : undefined,
      stopWatching: this.#watches.add(this.#pathOf(steps), () => this.#scan(folder)),
    };
    this.#saved.delete(key);
    this.#folders.set(key, folder);
    this.#scan(folder);
  }

  #scan(folder: WatchedFolder): void {
    const { steps, container } = folder;
    try {
      container?.files.held.scan();
      container?.identity.refresh?.();
      if (!container) for (const below of subfoldersOf(this.runtime, steps)) this.#follow(below);
      folder.problem = steps.length === 0 ? this.#checkDirectory() : undefined;
    } catch (error) {
      if (errorCode(error) === undefined) throw error;
      const { path = this.#pathOf(steps) } = error as NodeJS.ErrnoException;
      folder.problem = { message: `cannot read ${path}: ${reason(error)}`, advice: DIRECTORY_ADVICE };
    }
  }

  /** Call it after every container in the directory has been found. */
  #checkDirectory(): Notice | undefined {
    if (this.directory.isAway()) return this.#isEmpty ? undefined : this.directory.awayProblem;
    this.directory.rememberInode();
    // The saved containers that were not found were deleted while no agent was running. Following them reports the
    // loss.
    for (const key of this.#saved.keys()) this.#follow(key.split("/").slice(1));
    return undefined;
  }
}
