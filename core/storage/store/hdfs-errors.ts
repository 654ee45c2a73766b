/** Turns a failed WebHDFS request into a decision to retry, or into an error that an operator can act on. */
import { STATUS_CODES } from "node:http";
import { isUntrustedCertificate } from "../../base/net/certificates.ts";
import { escapeControlCharacters } from "../../base/text.ts";
import { StoreError, UnavailableError } from "./store.ts";

const MOST_DETAIL_CHARACTERS = 300;

/** One request failed at one server. The message is safe to print: it holds no token. */
export class HdfsFailure extends Error {
  /** Undefined when the server gave no whole reply. */
  status: number | undefined;
  /** The Java exception that the server named, such as `StandbyException`. Empty if it named none. */
  exception = "";
  /** The advice for a failure that a retry cannot cure, such as an untrusted certificate. */
  advice: string | undefined;
  /** The host name of the data node that failed. Undefined for a failure at a name node. */
  dataNode: string | undefined;
  /** True when no name node was there to answer. */
  isFromEveryNameNode = false;
  /** True when no name node served the request, and one of them said that it is in safe mode. */
  isInSafeMode = false;
}

export function hdfsFailure(message: string, fields: Partial<HdfsFailure> = {}): HdfsFailure {
  return Object.assign(new HdfsFailure(message), fields);
}

export const NOT_WEBHDFS = "Check that the address has the name node's HTTP port, such as 9870, and not its RPC port.";

export function networkFailure(url: URL, error: Error): HdfsFailure {
  const { code = "" } = error as NodeJS.ErrnoException;
  const isNotTls =
    code === "ERR_SSL_WRONG_VERSION_NUMBER" || (code === "EPROTO" && error.message.includes("wrong version number"));
  const advice = isUntrustedCertificate(error)
    ? "Name the cluster's certificate authority in hdfs.ca."
    : isNotTls || code === "EPROTO" || code.startsWith("HPE_")
      ? "Use webhdfs:// with the name node's HTTP port, or swebhdfs:// with its HTTPS port."
      : undefined;
  if (isNotTls) return hdfsFailure(`${url.host} does not answer with TLS`, { advice });
  if (code === "ECONNREFUSED") return hdfsFailure(`${url.host} refused the connection (${code})`);
  return hdfsFailure(`${url.host}: ${error.message.split("\n")[0] || code}`, { advice });
}

function remoteExceptionIn(body: string): { exception?: unknown; message?: unknown } {
  try {
    return JSON.parse(body)?.RemoteException ?? {};
  } catch (error) {
    // A proxy, and Hadoop's own authentication filter, answer in HTML.
    if (error instanceof SyntaxError) return {};
    throw error;
  }
}

/** Describes a reply with an error status. A server may quote the request's URL, so the token is taken out. */
export function refusal(url: URL, status: number, body: string): HdfsFailure {
  const { exception, message } = remoteExceptionIn(body);
  if (typeof exception !== "string")
    return hdfsFailure(`${url.host} answered HTTP ${status} ${STATUS_CODES[status] ?? ""}`.trim(), { status });
  const token = url.searchParams.get("delegation");
  const said = `${exception}: ${String(message).split("\n")[0]}`.replace(/delegation=[^&\s]+/g, "delegation=[token]");
  const detail = (token ? said.replaceAll(token, "[token]") : said).slice(0, MOST_DETAIL_CHARACTERS);
  return hdfsFailure(`${url.host} answered ${escapeControlCharacters(detail)}`, { status, exception });
}

/** HDFS reports a path that leads through a file as a lack of permission. */
export function isMissingPath(error: unknown): boolean {
  if (!(error instanceof HdfsFailure)) return false;
  const { exception, message } = error;
  if (exception === "AccessControlException") return /is not a directory/.test(message);
  return exception === "FileNotFoundException" || exception === "ParentNotDirectoryException";
}

export const isException = (error: unknown, ...names: string[]): boolean =>
  error instanceof HdfsFailure && names.includes(error.exception);

/** A standby that is shown a token wraps its StandbyException in a SecurityException. */
const isNotReady = ({ message }: HdfsFailure): boolean =>
  /\b(Standby|Retriable|SafeMode|ObserverRetryOnActive)Exception\b/.test(message);

export function refusesCredentials(failure: HdfsFailure): boolean {
  const { status, exception } = failure;
  return !isNotReady(failure) && (status === 401 || ["InvalidToken", "SecurityException"].includes(exception));
}

/** True if the other name node may answer the request. */
export function mayFailOver(failure: HdfsFailure): boolean {
  const { status, exception, dataNode } = failure;
  return dataNode === undefined && (status === undefined || isNotReady(failure) || (status >= 500 && !exception));
}

export function isTransient(failure: HdfsFailure): boolean {
  const { status, exception, advice } = failure;
  if (advice) return false;
  // HDFS gives status 403 to every IOException, such as that of a block whose data nodes are all restarting.
  const isPassing = /^(IO|EOF|BlockMissing|Connect|ConnectTimeout|Socket|SocketTimeout)Exception$/.test(exception);
  return status === undefined || status >= 500 || [408, 429].includes(status) || isPassing || isNotReady(failure);
}

function unavailableAdvice(failure: HdfsFailure): string | undefined {
  if (failure.advice) return failure.advice;
  if (refusesCredentials(failure))
    return "Give this host a valid delegation token in hdfs.token. docs/guides/hdfs.md says what a Kerberos cluster needs.";
  if (failure.dataNode && isTransient(failure))
    return "Check that this host can reach the data nodes, by the names that the name node gives.";
  if (failure.isInSafeMode) return "Wait until `hdfs dfsadmin -safemode get` says OFF.";
  if (isTransient(failure)) return "Check the network and the cluster, and that the address lists both name nodes.";
  return failure.exception ? undefined : NOT_WEBHDFS;
}

/** `action` completes "cannot ...". */
export function explain(action: string, failure: HdfsFailure): StoreError {
  const message = `cannot ${action}: ${failure.message}`;
  const advice = unavailableAdvice(failure);
  if (advice) return new UnavailableError(message, { advice });
  if (/Quota/.test(failure.exception))
    return new StoreError(message, { advice: "Raise the folder's quota with `hdfs dfsadmin`." });
  const isDenied = failure.exception === "AccessControlException";
  return new StoreError(message, {
    advice: isDenied ? "Check hdfs.user, and the folder's owner and permissions in HDFS." : undefined,
  });
}
