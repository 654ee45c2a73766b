import { isAscii, isUtf8 } from "node:buffer";
import { NEWLINE } from "../../../base/ascii.ts";

/** Turns a log of a stated encoding into UTF-8. It takes chunks that may end anywhere, and gives whole lines. */
export class LineDecoder {
  /** True once some bytes have turned out to be invalid in the encoding. */
  hasMisfits = false;
  readonly #decoder: InstanceType<typeof TextDecoder>;
  #unfinished = "";
  #lastByte: number | undefined;

  constructor(encoding: string) {
    this.#decoder = new TextDecoder(encoding);
  }

  add(chunk: Buffer): Buffer {
    const { encoding } = this.#decoder;
    // A log is cut after the byte of a newline, which in UTF-16LE leaves the newline's other byte to the next chunk.
    const bytes = encoding === "utf-16le" && this.#lastByte === undefined && chunk[0] === 0 ? chunk.subarray(1) : chunk;
    const text = this.#decoder.decode(bytes, { stream: true });
    const isWrong = encoding.startsWith("utf-16")
      ? !text.includes("\n") && bytes.includes(NEWLINE) && (!bytes.includes(0) || text.includes("\u0a00"))
      : encoding !== "utf-8" && bytes.length > 0 && !isAscii(bytes) && isUtf8(bytes);
    this.hasMisfits ||= isWrong || text.includes("\ufffd");
    this.#lastByte = chunk.at(-1) ?? this.#lastByte;
    const end = text.lastIndexOf("\n") + 1;
    const lines = end > 0 ? this.#unfinished + text.slice(0, end) : "";
    this.#unfinished = (end > 0 ? "" : this.#unfinished) + text.slice(end);
    return Buffer.from(lines);
  }

  finish(): Buffer {
    const lacksHalf = this.#decoder.encoding === "utf-16le" && this.#lastByte === NEWLINE;
    return Buffer.from(this.#unfinished + this.#decoder.decode(Buffer.alloc(lacksHalf ? 1 : 0)));
  }
}
