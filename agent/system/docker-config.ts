/** Reads the files that Docker keeps beside a container's log. */
import fs from "node:fs";
import { basename, dirname, join } from "node:path";
import { unless } from "../../core/base/errors.ts";

const SHORT_ID_LENGTH = 12;

interface DockerConfig {
  readonly Name?: unknown;
  readonly Config?: { readonly Image?: unknown; readonly Labels?: Record<string, unknown> | null };
  readonly LogConfig?: { readonly Type?: unknown };
}

/** Undefined when the file is missing or half written. The parser's message is dropped, as it may quote a secret. */
export function readDockerConfig(path: string): DockerConfig | undefined {
  try {
    return JSON.parse(unless(["ENOENT", "ENOTDIR", "EACCES"], () => fs.readFileSync(path, "utf8")) ?? "") ?? undefined;
  } catch (error) {
    if (error instanceof SyntaxError) return undefined;
    throw error;
  }
}

/** Without a name in its config, a container is known by the start of its id. */
export function containerNameOf(id: string, config?: DockerConfig): string {
  return (typeof config?.Name === "string" && config.Name.replace(/^\//, "")) || id.slice(0, SHORT_ID_LENGTH);
}

/** The name of the container whose log a file is. */
export function dockerNameOf(file: string): string {
  return containerNameOf(basename(file), readDockerConfig(join(dirname(file), "config.v2.json")));
}
