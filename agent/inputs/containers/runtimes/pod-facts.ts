/** What a record takes from a pod's metadata. */
import { EXCLUDE_KEY } from "./runtime.ts";

/** A static pod's folder is named after this annotation of its mirror pod, and not after the mirror's uid. */
const MIRROR_ANNOTATION = "kubernetes.io/config.mirror";

export interface PodMetadata {
  readonly name?: string;
  readonly uid?: string;
  readonly resourceVersion?: string;
  readonly labels?: Readonly<Record<string, string>>;
  readonly annotations?: Readonly<Record<string, string>>;
  readonly ownerReferences?: ReadonlyArray<{ kind?: string; name?: string; controller?: boolean }>;
}

export interface PodFacts {
  /** The last part of the name of the pod's folder. */
  readonly folderUid: string;
  readonly workload: string;
  readonly labels: Readonly<Record<string, string>>;
  readonly exclude: string | undefined;
}

const withoutEnd = (name: string, end: string): string => (name.endsWith(end) ? name.slice(0, -end.length) : name);

/**
 * Finds a pod's workload, such as its Deployment. The agent may read only pods, so the workload's name is worked out
 * from the name that the workload gave to the pod's direct owner.
 */
const WORKLOAD_BY_OWNER: Readonly<Record<string, (owner: string, pod: PodMetadata) => string>> = {
  ReplicaSet: (owner, { labels }) => withoutEnd(owner, `-${labels?.["pod-template-hash"]}`),
  // A CronJob adds the scheduled time, in minutes since 1970.
  Job: (owner) => owner.replace(/-[2-5]\d{7}$/, (end) => (/^-20[2-9]\d[01]\d[0-3]\d$/.test(end) ? end : "")),
  Node: (node, { name = "" }) => withoutEnd(name, `-${node}`),
};

function workloadOf(pod: PodMetadata): string {
  const owners = pod.ownerReferences ?? [];
  const { kind = "", name } = owners.find(({ controller }) => controller) ?? owners[0] ?? {};
  if (!name) return pod.name ?? "";
  return (Object.hasOwn(WORKLOAD_BY_OWNER, kind) && WORKLOAD_BY_OWNER[kind]?.(name, pod)) || name;
}

export function podFactsOf(pod: PodMetadata): PodFacts {
  return {
    folderUid: pod.annotations?.[MIRROR_ANNOTATION] ?? pod.uid ?? "",
    workload: workloadOf(pod),
    labels: pod.labels ?? {},
    exclude: pod.annotations?.[EXCLUDE_KEY],
  };
}
