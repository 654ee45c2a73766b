/** Docker's `json-file` logs: `ID/ID-json.log`, which is rotated to `.1`, `.2` and so on, with `.gz` if compressed. */
import fs from "node:fs";
import { join } from "node:path";
import { unless } from "../../../../core/base/errors.ts";
import { DOCKER_LOG } from "../../../../core/intake/policy/container-logs.ts";
import type { DockerSource } from "../../../../core/settings/containers.ts";
import type { Context } from "../../../system/context.ts";
import { containerNameOf, readDockerConfig } from "../../../system/docker-config.ts";
import { CURRENT, type Description, EXCLUDE_KEY, isYes, type Runtime } from "./runtime.ts";

const DEFAULT_DIRECTORY = "/var/lib/docker/containers";
/** How long a new container's lines wait for its config file. */
const CONFIG_WAIT_MS = 1000;

/** Docker mounts a container's /etc/hostname and /etc/hosts from that container's own folder. */
function ownContainerId(): string | undefined {
  const mounts = unless(["ENOENT", "EACCES"], () => fs.readFileSync("/proc/self/mountinfo", "utf8"));
  return /\/([\da-f]{64})\/\S+ \/etc\/(?:hostname|hosts|resolv\.conf) /.exec(mounts ?? "")?.[1];
}

const textOf = (value: unknown): string | undefined => (typeof value === "string" && value ? value : undefined);

export function dockerRuntime({ settingsPath }: Context, source: DockerSource): Runtime {
  const directory = settingsPath(source.directory ?? DEFAULT_DIRECTORY);
  const ownId = ownContainerId();
  return {
    kind: "docker",
    directory,
    levels: [/^\w[\w.-]*$/],
    ownFolder: /^[\da-f]{64}$/,
    parseName(name) {
      const [whole, number, gz] = /^.+-json\.log(?:\.(\d{1,9})(\.gz)?)?$/.exec(name) ?? [];
      return whole ? { run: 0, rank: number ? -Number(number) : CURRENT, isCompressed: gz !== undefined } : undefined;
    },
    identify([id = ""], saved) {
      const foundMs = performance.now();
      const shortId = containerNameOf(id);
      const isAgent = id === ownId;
      let known = saved;
      const describe = (): Description => known ?? { origin: { docker: { name: shortId } }, isAgent };
      const name = (): string => String(describe().origin.docker?.name);
      return {
        log: DOCKER_LOG,
        name,
        title: () => `the container ${name()}`,
        refresh() {
          const { Name, Config } = readDockerConfig(join(directory, id, "config.v2.json")) ?? {};
          if (!Name && !Config) return;
          const docker = { name: containerNameOf(id, { Name }), image: textOf(Config?.Image) };
          known = { origin: { docker }, optsOut: isYes(String(Config?.Labels?.[EXCLUDE_KEY])), isAgent };
        },
        isAwaited: () => !known && performance.now() - foundMs < CONFIG_WAIT_MS,
        describe,
      };
    },
  };
}
