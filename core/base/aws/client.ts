/** Client options and error handling for the CloudWatch Logs, SNS and Secrets Manager adapters. */
import { CordwoodError, reason } from "../errors.ts";
import { type RequestHandlerOptions, requestHandlerOptions } from "./request-handler.ts";

interface ClientOptions {
  readonly region?: string;
  readonly requestHandler: RequestHandlerOptions;
}

/** Options for an SDK client. If the resource is named by its ARN, the client uses the region in the ARN. */
export async function clientOptions(resource: string, region?: string, timeoutMs = 10_000): Promise<ClientOptions> {
  // Under cron, the SDK's notice about Node 20 would be a mail on every run.
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= "true";
  const chosen = /^arn:[^:]+:[^:]+:([^:]+)/.exec(resource)?.[1] ?? region;
  const requestHandler = await requestHandlerOptions(timeoutMs);
  return { ...(chosen ? { region: chosen } : {}), requestHandler };
}

/** `action` completes "cannot ...". The SDK's error is not kept as the cause: it holds the signed request. */
export async function explained<T>(action: string, call: Promise<T>): Promise<T> {
  try {
    return await call;
  } catch (error) {
    const { name } = error as Error;
    throw new CordwoodError(`cannot ${action}: ${name === "Error" ? "" : `${name}: `}${reason(error)}`);
  }
}
