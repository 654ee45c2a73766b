/** Asks the Kubernetes API server about one node's pods, as the pod's service account. */
import { once } from "node:events";
import fs from "node:fs";
import type { IncomingMessage } from "node:http";
import { join } from "node:path";
import { CordwoodError, withErrorContext } from "../../../../core/base/errors.ts";
import { formatExactDuration } from "../../../../core/base/units.ts";
import type { KubernetesSource } from "../../../../core/settings/containers.ts";
import type { Context } from "../../../system/context.ts";

const SERVICE_ACCOUNT = "/var/run/secrets/kubernetes.io/serviceaccount";
const LIST_TIMEOUT_MS = 10_000;
/**
 * The server ends a watch after this long. A connection that stays open much longer is dead, although no error was
 * seen.
 */
const WATCH_SECONDS = 300;

export const API_ADVICE =
  "Lines are archived without labels, and annotations of new pods leave nothing out. The service account needs list and watch on pods.";

export interface ApiServer {
  readonly url: string;
  /** The folder with `token` and `ca.crt`. */
  readonly serviceAccount: string;
}

/** Undefined outside a cluster, and when the settings turn off the use of the API server. */
export function apiServerOf({ settingsPath }: Context, source: KubernetesSource): ApiServer | undefined {
  const { KUBERNETES_SERVICE_HOST: host, KUBERNETES_SERVICE_PORT: port = "443" } = process.env;
  const url = source.api_server ?? (host && `https://${host.includes(":") ? `[${host}]` : host}:${port}`);
  return url ? { url, serviceAccount: settingsPath(source.service_account ?? SERVICE_ACCOUNT) } : undefined;
}

interface PodRequest {
  readonly node: string;
  /** Watches for the changes after this resource version. Without it, the pods are listed. */
  readonly watchFrom?: string;
  readonly signal?: AbortSignal;
}

/** Only the pods' metadata is asked for, so their specs, which may hold secrets, never reach the agent. */
export async function requestPods(
  server: ApiServer,
  { node, watchFrom, signal }: PodRequest,
): Promise<IncomingMessage> {
  const isWatch = watchFrom !== undefined;
  // The kubelet replaces the token before it expires, so it is read for each request.
  const [token, ca] = ["token", "ca.crt"].map((name) => {
    const path = join(server.serviceAccount, name);
    return withErrorContext(`cannot read ${path}`, () => fs.readFileSync(path, "utf8").trim());
  });
  const query = new URLSearchParams({
    fieldSelector: `spec.nodeName=${node}`,
    // Version 0 lets the server answer from its cache.
    resourceVersion: watchFrom ?? "0",
    ...(isWatch && { watch: "true", allowWatchBookmarks: "true", timeoutSeconds: String(WATCH_SECONDS) }),
  });
  const kind = isWatch ? "PartialObjectMetadata" : "PartialObjectMetadataList";
  const timeout = LIST_TIMEOUT_MS + (isWatch ? WATCH_SECONDS * 1000 : 0);
  const request = (await import("node:https")).get(`${server.url.replace(/\/+$/, "")}/api/v1/pods?${query}`, {
    headers: {
      accept: `application/json;as=${kind};g=meta.k8s.io;v=v1,application/json`,
      authorization: `Bearer ${token}`,
      "user-agent": "cordwood",
    },
    agent: false,
    ca,
    signal,
    timeout,
  });
  request.on("timeout", () => request.destroy(new CordwoodError(`no reply within ${formatExactDuration(timeout)}`)));
  // The empty listener hides nothing: an error before the reply rejects `once`, and a later one fails the body's read.
  const [response] = (await once(
    request.on("error", () => undefined),
    "response",
  )) as [IncomingMessage];
  if (response.statusCode === 200) return response;
  request.destroy();
  throw new CordwoodError(`it answers ${response.statusCode} ${response.statusMessage}`);
}
