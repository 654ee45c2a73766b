/**
 * The kubelet's logs: `NAMESPACE_POD_UID/CONTAINER/RESTARTS.log`. It renames a full log to `RESTARTS.log.DATE-TIME`, and
 * at the next rotation compresses that file, by way of a `.tmp`.
 */
import { namespaceLog } from "../../../../core/intake/policy/container-logs.ts";
import type { KubernetesSource } from "../../../../core/settings/containers.ts";
import type { Context } from "../../../system/context.ts";
import { apiServerOf } from "./api-server.ts";
import { NodePods } from "./node-pods.ts";
import { CURRENT, type Description, isYes, type Runtime } from "./runtime.ts";

const DEFAULT_DIRECTORY = "/var/log/pods";
const POD_FOLDER = /^[a-zA-Z\d.-]{1,63}_[^_]+_[^_]+$/;
/** How long a new pod's lines wait for the API server to describe the pod. The pod's files are held open meanwhile. */
const POD_WAIT_MS = 3000;

function optsOut(annotation: string | undefined, container: string): boolean {
  return annotation !== undefined && (isYes(annotation) || annotation.split(/[\s,]+/).includes(container));
}

export function kubernetesRuntime(context: Context, source: KubernetesSource): Runtime {
  const server = apiServerOf(context, source);
  const pods = server && new NodePods(server, context.host, context.reporter);
  const { POD_NAME, POD_NAMESPACE } = process.env;
  return {
    kind: "kubernetes",
    directory: context.settingsPath(source.directory ?? DEFAULT_DIRECTORY),
    levels: [POD_FOLDER, /./],
    ownFolder: POD_FOLDER,
    parseName(name) {
      const [, run, day, time, gz] = /^(\d{1,9})\.log(?:\.(\d{8})-(\d{6})(\.gz)?)?$/.exec(name) ?? [];
      if (run === undefined) return undefined;
      return { run: Number(run), rank: day ? Number(day + time) : CURRENT, isCompressed: gz !== undefined };
    },
    identify([podFolder = "", container = ""], saved) {
      const [namespace = "", pod = "", uid = ""] = podFolder.split("_");
      const foundMs = performance.now();
      const isAgent = saved?.isAgent || (pod === POD_NAME && namespace === (POD_NAMESPACE ?? namespace));
      let known: Description = { origin: { k8s: { namespace, pod, container } }, ...saved, isAgent };
      return {
        log: namespaceLog(namespace),
        name: () => container,
        title: () => `the container ${container} of the pod ${namespace}/${pod}`,
        isAwaited() {
          if (!pods || pods.problem || pods.factsOf(uid)) return false;
          return !pods.hasAnswered || (!saved && performance.now() - foundMs < POD_WAIT_MS);
        },
        describe() {
          const facts = pods?.factsOf(uid);
          if (!facts) return known;
          const k8s = { namespace, pod, container, workload: facts.workload, labels: facts.labels };
          known = { origin: { k8s }, optsOut: optsOut(facts.exclude, container), isAgent };
          return known;
        },
      };
    },
    connect: async () => pods?.start(),
    get apiProblem() {
      return pods?.problem;
    },
    close: () => pods?.stop(),
  };
}
