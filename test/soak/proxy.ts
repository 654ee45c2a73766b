/** A loopback proxy that spoils some of the requests that pass through it. */
import { once } from "node:events";
import http from "node:http";

const refuse = (status, code) => (request, response) =>
  request.resume().on("end", () => {
    response.writeHead(status, { "content-type": "application/xml" });
    response.end(`<Error><Code>${code}</Code><Message>injected</Message></Error>`);
  });

function relay(reply, response) {
  reply.pipe(response.writeHead(reply.statusCode, reply.headers));
}

/** `forward` sends the request on, and calls back with the server's reply. */
const FAULTS = {
  dropped: (request) => request.socket.destroy(),
  // Until the client gives up.
  stalled: (request) => request.resume(),
  "reply lost": (_request, response, forward) => forward((reply) => reply.resume().on("end", () => response.destroy())),
  "reply cut": (_request, response, forward) =>
    forward(async (reply) => {
      const body = Buffer.concat(await reply.toArray());
      response.writeHead(reply.statusCode, reply.headers).write(body.subarray(0, body.length >> 1));
      response.socket?.destroySoon();
    }),
  500: refuse(500, "InternalError"),
  503: refuse(503, "SlowDown"),
};

export class FaultyProxy {
  /** The share of requests that are spoilt. */
  share = 0;
  counts = Object.fromEntries(["passed", ...Object.keys(FAULTS)].map((name) => [name, 0]));
  #server;

  async listen(target, random) {
    const names = Object.keys(FAULTS);
    let turn = 0;
    this.#server = http.createServer((request, response) => {
      const forward = (onReply) => {
        const { method, url: path, headers } = request;
        const upstream = http.request(target, { method, path, headers, agent: false }, onReply);
        upstream.on("error", () => response.destroy());
        request.on("error", () => upstream.destroy()).pipe(upstream);
      };
      // In turn, so that even a short soak has each kind.
      const name = random.chance(this.share) ? names[turn++ % names.length] : "passed";
      this.counts[name]++;
      if (name === "passed") forward((reply) => relay(reply, response));
      else FAULTS[name](request, response, forward);
    });
    await once(this.#server.listen(0, "127.0.0.1"), "listening");
    this.endpoint = `http://127.0.0.1:${this.#server.address().port}`;
    return this;
  }

  close() {
    this.#server.close().closeAllConnections();
  }
}
