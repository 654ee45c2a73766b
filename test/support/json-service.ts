/** The frame of a loopback AWS service that speaks the JSON protocol, for the real SDK. It checks no signatures. */
import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { onTestFinished } from "vitest";

export class ServiceError extends Error {
  constructor(type, message = type, status = 400) {
    super(message);
    Object.assign(this, { type, status });
  }
}

export const callerOf = ({ headers }) => /Credential=([^/]+)/.exec(headers.authorization ?? "")?.[1];

/** Serves on loopback until the running test ends, and gives the address. */
export async function listen(handle) {
  const http = createServer(async (request, response) => handle(request, await text(request), response));
  await once(http.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void http.close().closeAllConnections());
  return `http://127.0.0.1:${http.address().port}`;
}

/** A subclass has a method for each operation, named as in the API, which takes `(input, request)`. */
export class JsonService {
  /** Each request: `{ operation, input, caller, headers }`. */
  requests = [];
  /** Sees each request first, and may throw a ServiceError. */
  intercept = (_request) => undefined;
  /** Says whether a caller may take an action on a resource, and may be async. */
  authorize = (_caller, _action, _resource) => true;

  async start() {
    this.endpoint = await listen(async (incoming, body, response) => {
      const { headers } = incoming;
      const operation = headers["x-amz-target"].split(".").at(-1);
      const request = { operation, input: JSON.parse(body), caller: callerOf(incoming), headers };
      this.requests.push(request);
      const [status, output] = await this.#answer(request);
      response.writeHead(status, { "content-type": "application/x-amz-json-1.1" }).end(JSON.stringify(output));
    });
    return this;
  }

  async check({ caller }, action, resource) {
    if (!(await this.authorize(caller, action, resource))) throw new ServiceError("AccessDeniedException");
  }

  async #answer(request) {
    try {
      await this.intercept(request);
      return [200, (await this[request.operation](request.input, request)) ?? {}];
    } catch (error) {
      if (!(error instanceof ServiceError)) throw error;
      return [error.status, { __type: error.type, message: error.message }];
    }
  }
}
