/** What differs between the kubelet's and Docker's folders of logs. */
import fs from "node:fs";
import { join } from "node:path";
import { unless } from "../../../../core/base/errors.ts";

/** What the name of a runtime's log file says. */
export interface ContainerLogName {
  /** The container's restart count. Each start of the container has files of its own. */
  readonly run: number;
  /** Orders the files of one run, oldest first. The file that is being written has CURRENT. */
  readonly rank: number;
  readonly isCompressed: boolean;
}

export const CURRENT: number = Number.MAX_SAFE_INTEGER;

/**
 * What is known of a container. It is saved, so that it outlasts a restart of the agent while the API server is
 * unreachable.
 */
export interface Description {
  /** The key of each record that says where the line came from: `k8s` or `docker`, and its fields. */
  readonly origin: Readonly<Record<string, Readonly<Record<string, unknown>>>>;
  /** The container's annotation or label asks to be left out. */
  readonly optsOut?: boolean | undefined;
  /** The container is this agent, or was an earlier one. */
  readonly isAgent?: boolean | undefined;
}

/** The annotation of a pod, and the label of a Docker container, that leaves it out. */
export const EXCLUDE_KEY = "cordwood.io/exclude";

export const isYes = (value: string): boolean => /^(?:true|yes|on|1)$/i.test(value.trim());

/** One container, as its runtime knows it. */
export interface ContainerIdentity {
  /** The log that the container's lines are copied to. */
  readonly log: string;
  /** The container's own name, which `exclude` is matched against. */
  name(): string;
  /** Names the container in a message. */
  title(): string;
  /** Call it whenever the container's folder has changed, because the folder may be gone by the next call. */
  refresh?(): void;
  /** True while the container's description is expected soon, so that its lines should wait for it. */
  isAwaited(): boolean;
  describe(): Description;
}

export interface Runtime {
  readonly kind: "kubernetes" | "docker";
  readonly directory: string;
  /** The names of the folders at each level, from `directory` down to a container's own. */
  readonly levels: readonly RegExp[];
  /** The names that the runtime itself gives to the folders in `directory`. */
  readonly ownFolder: RegExp;
  /** Undefined for a file that is no log. */
  parseName(name: string): ContainerLogName | undefined;
  /** `steps` are the names of the container's folders. `saved` is what an earlier agent knew. */
  identify(steps: readonly string[], saved: Description | undefined): ContainerIdentity;
  /** Starts to ask the runtime's server, and resolves after the first answer or failure. */
  connect?(): Promise<void>;
  /** Why that server cannot be asked at present. */
  readonly apiProblem?: string | undefined;
  close?(): void;
}

export const DIRECTORY_ADVICE = "Run as root, with that folder mounted. Otherwise correct the source's `directory`.";

/** The folders at the next level, each as its steps from `directory`. Only `directory` itself must exist. */
export function subfoldersOf({ directory, levels }: Runtime, steps: readonly string[]): string[][] {
  const list = (): fs.Dirent[] => fs.readdirSync(join(directory, ...steps), { withFileTypes: true });
  return (unless(steps.length > 0 ? ["ENOENT", "ENOTDIR"] : [], list) ?? [])
    .filter((entry) => entry.isDirectory() && levels[steps.length]?.test(entry.name))
    .map(({ name }) => [...steps, name]);
}
