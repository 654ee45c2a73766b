/** An age file as text, which `age -d` reads too. */
import { wrappedLines } from "./header.ts";

const BEGIN = "-----BEGIN AGE ENCRYPTED FILE-----\n";
const END = "-----END AGE ENCRYPTED FILE-----\n";

export function toArmor(file: Buffer): Buffer {
  return Buffer.from(`${BEGIN}${wrappedLines(file.toString("base64")).trimEnd()}\n${END}`, "latin1");
}

export function fromArmor(text: Buffer): Buffer {
  return Buffer.from(text.toString("latin1", BEGIN.length, text.length - END.length), "base64");
}
