/** The logs of the container sources. Each has the name of its stream: `k8s.NAMESPACE`, or `docker`. */
import type { DockerSource, KubernetesSource } from "../../settings/containers.ts";
import type { Settings } from "../../settings/schema.ts";

export const DOCKER_LOG = "docker";

export const namespaceLog = (namespace: string): string => `k8s.${namespace}`;

export const isContainerLog = (log: string): boolean => /^(?:docker|k8s\.[^/]+)$/.test(log);

/** The container whose lines one of a runtime's own files holds. */
export interface FileOwner {
  readonly log: string;
  container(): string;
}

const POD_FILE = /(?:^|\/)([a-zA-Z\d.-]{1,63})_[^_/]+_[^_/]+\/([^/]+)\/\d+\.log[^/]*$/;
/** The kubelet's links in /var/log/containers. */
const POD_LINK = /(?:^|\/)[^_/]+_([^_/]+)_([^_/]+)-[\da-f]{64}\.log[^/]*$/;
const DOCKER_FILE = /(?:^|\/)([^/]+)\/\1-json\.log[^/]*$|(?:^|\/)[\da-f]{64}-json\.log[^/]*$/;

/** Only the path's end counts, so a copy of the runtime's folder is recognized too. */
export function ownerOfFile(path: string, dockerNameOf?: (file: string) => string): FileOwner | undefined {
  const [, namespace, container = ""] = POD_FILE.exec(path) ?? POD_LINK.exec(path) ?? [];
  if (namespace) return { log: namespaceLog(namespace), container: () => container };
  return DOCKER_FILE.test(path) ? { log: DOCKER_LOG, container: () => dockerNameOf?.(path) ?? "" } : undefined;
}

export interface ContainerSources {
  readonly kubernetes: KubernetesSource | undefined;
  readonly docker: DockerSource | undefined;
}

/** A source that is just `true` is given as an empty section. */
export function containerSourcesOf({ sources }: Pick<Settings, "sources">): ContainerSources {
  const sectionOf = <T>(value: T | boolean): T | Record<never, never> | undefined =>
    value === true ? {} : value || undefined;
  return { kubernetes: sectionOf(sources?.kubernetes), docker: sectionOf(sources?.docker) };
}

export const hasContainerSources = ({ sources }: Settings): boolean => Boolean(sources?.kubernetes || sources?.docker);
