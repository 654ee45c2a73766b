/** Answers the liveness and readiness probes of Kubernetes or Docker. */
import { once } from "node:events";
import { createServer } from "node:http";
import { failure } from "../../../core/base/errors.ts";

export interface ProbeAddress {
  /** Undefined for every address of the host. */
  readonly host: string | undefined;
  readonly port: number;
}

/**
 * Any path gets 200 while `isWell`, and otherwise 503. The answer says nothing else. Gives the function that stops the
 * server.
 */
export async function answerProbes({ host, port }: ProbeAddress, isWell: () => boolean): Promise<() => void> {
  const server = createServer((_, response) => {
    const [status, text] = isWell() ? [200, "ok\n"] : [503, "containers' logs are not being read\n"];
    response.writeHead(status, { "content-type": "text/plain", connection: "close" }).end(text);
  });
  await once(server.listen(port, host), "listening").catch((cause: unknown) => {
    throw failure(`cannot answer probes on port ${port}`, cause, "Choose another address for --probe.");
  });
  server.unref();
  return () => server.close().closeAllConnections();
}
