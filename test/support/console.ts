/** The console's server, started by the built command, and a plain HTTP client for it. */
import { once } from "node:events";
import { request } from "node:http";
import { createInterface } from "node:readline";
import { text } from "node:stream/consumers";
import { indexArchive } from "../../core/upkeep/indexing/indexer.ts";
import { putFile } from "./archives.ts";
import { jsonLines } from "./sandbox.ts";

/** Stores and indexes one log, and gives its archive's key. */
export async function addLog(store, content, fields) {
  const [key] = await putFile(store, content, fields);
  await indexArchive(store, key);
  return key;
}

export class Console {
  /** The links that have not been used yet. */
  #links = [];

  static async start(box, ...flags) {
    const ui = new Console();
    const { child, done } = box.start(["ui", "--port", "0", "--no-open", ...flags]);
    const ended = done.then(({ stderr }) => [`the console ended: ${stderr}`]);
    [ui.link] = await Promise.race([once(createInterface({ input: child.stdout }), "line"), ended]);
    if (!ui.link.startsWith("http")) throw new Error(ui.link);
    ui.origin = new URL(ui.link).origin;
    ui.#links.push(ui.link);
    createInterface({ input: child.stderr }).on("line", (line) => ui.#links.push(...(/http:\S+/.exec(line) ?? [])));
    return Object.assign(ui, { child, done });
  }

  async unusedLink() {
    while (this.#links.length === 0) await once(this.child.stderr, "data");
    return this.#links.shift();
  }

  async signIn() {
    const secret = (await this.unusedLink()).split("#secret=")[1];
    this.token = (await this.json("session", { secret })).token;
    return this;
  }

  /** Node's own client, because `fetch` does not let a caller set Host. */
  async send(method, path, body, headers = {}) {
    const sent = request(this.origin + path, {
      method,
      agent: false,
      headers: { authorization: `Bearer ${this.token}`, ...headers },
    });
    const [response] = await once(sent.end(body), "response");
    return { status: response.statusCode, headers: response.headers, body: await text(response) };
  }

  post(route, body = {}, headers = {}) {
    return this.send("POST", `/api/${route}`, JSON.stringify(body), headers);
  }

  async json(route, body) {
    return JSON.parse((await this.post(route, body)).body);
  }

  async events(route, body) {
    return jsonLines((await this.post(route, body)).body);
  }

  stop() {
    this.child.kill();
    return this.done;
  }
}
