import { UsageError } from "../../base/errors.ts";

export interface HdfsLocation {
  readonly kind: "hdfs";
  /** `swebhdfs` is WebHDFS over TLS. */
  readonly scheme: "webhdfs" | "swebhdfs";
  /** Each is HOST:PORT. They are tried in this order. */
  readonly nameNodes: readonly string[];
  /** Starts with a slash, and does not end in one. */
  readonly path: string;
}

const DEFAULT_PORTS = { webhdfs: 9870, swebhdfs: 9871 } as const;
const ADVICE = "Write it as webhdfs://HOST:PORT/PATH, or with two name nodes as webhdfs://HOST:PORT,HOST:PORT/PATH.";

/** `rest` is what follows `SCHEME:/`. No message quotes it, because a pasted address may contain a token. */
export function parseHdfsLocation(scheme: HdfsLocation["scheme"], rest: string): HdfsLocation {
  const refuse = (problem: string, advice = ADVICE): UsageError =>
    new UsageError(`the archive's ${scheme}:// address ${problem}`, { advice });
  const [beforeSlash, authority = "", ...names] = rest.split("/");
  if (authority.includes("@") || rest.includes("?"))
    throw refuse("cannot hold a user, a token or a query", "Give those as hdfs.user or hdfs.token in the settings.");
  const nameNodes = authority.split(",").map((written) => {
    const [, host, port = DEFAULT_PORTS[scheme]] = /^([\w.-]+|\[[\da-f:.]+\])(?::(\d+))?$/i.exec(written.trim()) ?? [];
    const address = `${host?.toLowerCase()}:${Number(port)}`;
    if (beforeSlash || !host || Number(port) === 0 || !URL.canParse(`http://${address}`))
      throw refuse("has no valid host and port of a name node");
    return address;
  });
  const folders = names.filter(Boolean);
  if (folders.length === 0) throw refuse("names no folder");
  if (folders[0] === "webhdfs" && folders[1] === "v1") throw refuse("must leave out /webhdfs/v1");
  if (folders.some((folder) => !/^[\p{L}\p{N}_.=@-]+$/u.test(folder) || /^\.+$/.test(folder)))
    throw refuse("may hold only letters, digits and . _ - = @ / in its path");
  return { kind: "hdfs", scheme, nameNodes: [...new Set(nameNodes)], path: `/${folders.join("/")}` };
}

export function formatHdfsLocation({ scheme, nameNodes, path }: HdfsLocation): string {
  return `${scheme}://${nameNodes.join(",")}${path}`;
}
