/** Decides which host and stream a log is archived under. */
import { basename, dirname } from "node:path";
import { hasWildcard } from "../../base/glob.ts";
import { renderBound, valuesOf } from "../../lines/template/bound.ts";
import { wildcardTexts } from "../../settings/log-patterns.ts";
import type { NameOrTemplate } from "../../settings/template-names.ts";
import { defaultStream } from "../../storage/archive/keys.ts";
import type { LogOrigin } from "./origin.ts";
import type { LogRule } from "./rules.ts";

const MAX_NAME_LENGTH = 1024;

export interface LogNames {
  readonly host: string;
  readonly stream: string;
}

/** Undefined when there is no name, or the template's result is empty. */
function rendered(name: NameOrTemplate | undefined, paths: readonly string[], values: object): string | undefined {
  if (typeof name !== "object") return name;
  const wildcards = paths.flatMap((path) => name.match.map((pattern) => wildcardTexts(pattern, path))).find(Boolean);
  const numbered = Object.fromEntries((wildcards ?? []).map((text, at) => [at + 1, text]));
  const text = renderBound(name, valuesOf({ ...values, ...numbered }));
  return text.trim() === "" ? undefined : text.slice(0, MAX_NAME_LENGTH);
}

/**
 * Where a file would be on its own host, if one of its folders is named after that host. So
 * `/var/log/remote/web1/nginx.log` gives `/var/log/nginx.log`, and all hosts share the stream `nginx`.
 */
function pathOnHost(path: string, host: string, chosen: NameOrTemplate | undefined): string {
  const patterns = typeof chosen === "object" ? chosen.match : [];
  const pattern = patterns.find((each) => each.startsWith("/") && wildcardTexts(each, path)) ?? patterns[0] ?? "";
  // A host that is named `log` must not be found in `/var/log`.
  const firstWild = dirname(pattern)
    .split("/")
    .findIndex((step) => hasWildcard(step.replace(/\\./gs, "")));
  const steps = path.split("/");
  const isHostFolder = (step: string, at: number): boolean =>
    at >= firstWild && at < steps.length - 1 && `${step}.`.toLowerCase().startsWith(`${host}.`.toLowerCase());
  const at = steps.findIndex(isHostFolder);
  const rest = steps.slice(at + 1).join("/");
  return at < 0 ? path : `/var/log/${rest.replace(/^var\/log\//, "")}`;
}

export function namesOf({ log, chosen, file }: LogOrigin, rule: LogRule, ownHost: string): LogNames {
  const hostName = chosen?.host ?? rule.host;
  const streamName = chosen?.stream ?? rule.stream;
  const paths = [log, ...(file?.paths ?? [])];
  const filePath = file?.paths[0] ?? log;
  const values = { PATH: log, FOLDER: basename(dirname(log)), FILE: basename(log), HOST: ownHost };
  const namedHost = rendered(hostName, paths, values);
  const host = namedHost ?? ownHost;
  if (typeof streamName === "string") return { host, stream: streamName };
  const isFromPath = namedHost !== undefined && typeof hostName === "object";
  const path = isFromPath ? pathOnHost(filePath, host, hostName) : filePath;
  const STREAM = file?.defaultStreamOf(path, host) ?? defaultStream(path);
  return { host, stream: rendered(streamName, paths, { ...values, HOST: host, STREAM }) ?? STREAM };
}
