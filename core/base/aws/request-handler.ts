/** How every AWS client connects: its timeouts, its proxy and the certificate authorities that it trusts. */
import type { Agent } from "node:http";
import { homedir } from "node:os";
import { loadConfig } from "@smithy/core/config";
import { agentFor } from "../net/agents.ts";
import { readCertificates } from "../net/certificates.ts";

export interface RequestHandlerOptions {
  readonly connectionTimeout: number;
  readonly socketTimeout: number;
  readonly httpAgent?: Agent | undefined;
  readonly httpsAgent?: Agent | undefined;
}

/** The SDK for JavaScript ignores AWS_CA_BUNDLE and `ca_bundle`, which the AWS CLI and the other SDKs honour. */
function caBundle(): Promise<string[] | undefined> {
  return loadConfig<{ path: string; namedBy: string } | undefined>({
    environmentVariableSelector: ({ AWS_CA_BUNDLE: path }) => (path ? { path, namedBy: "AWS_CA_BUNDLE" } : undefined),
    configFileSelector: ({ ca_bundle: path }) =>
      path ? { path, namedBy: "ca_bundle in the AWS config file" } : undefined,
    default: undefined,
  })().then((found) => found && readCertificates(found.path.replace(/^~(?=\/)/, homedir), found.namedBy));
}

export async function requestHandlerOptions(timeoutMs: number): Promise<RequestHandlerOptions> {
  const options = { timeoutMs, keepAlive: true, certificates: await caBundle() };
  const httpAgent = await agentFor("http", options);
  const httpsAgent = await agentFor("https", options);
  return { connectionTimeout: timeoutMs, socketTimeout: timeoutMs, httpAgent, httpsAgent };
}
