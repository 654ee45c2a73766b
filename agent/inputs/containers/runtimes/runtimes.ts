import { containerSourcesOf } from "../../../../core/intake/policy/container-logs.ts";
import type { Context } from "../../../system/context.ts";
import { dockerRuntime } from "./docker.ts";
import { kubernetesRuntime } from "./kubernetes.ts";
import type { Runtime } from "./runtime.ts";

/** The runtimes that the settings name. None of them has opened or asked anything yet. */
export function runtimesOf(context: Context): Runtime[] {
  const { kubernetes, docker } = containerSourcesOf(context.settings);
  return [kubernetes && kubernetesRuntime(context, kubernetes), docker && dockerRuntime(context, docker)].filter(
    (runtime) => runtime !== undefined,
  );
}
