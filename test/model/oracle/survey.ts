/** Finds every copy of every line, by reading the files as docs/internals describes them. */
import fs from "node:fs";
import { constants, gunzipSync } from "node:zlib";
import { isMadeByUpkeep, readableHeaderOf } from "../../support/manifests.ts";
import { decrypt } from "./age.ts";

const ARMOR = /-----BEGIN AGE ENCRYPTED FILE-----\n([^-]*)-----END AGE ENCRYPTED FILE-----\n/g;
/** A file that a kill cut short gives what it has. */
const inflate = (bytes) => gunzipSync(bytes, { finishFlush: constants.Z_SYNC_FLUSH }).toString("latin1");

/** The text that anyone can read of a file, and the text that the key opens. */
function textsOf(bytes) {
  if (bytes.toString("latin1", 0, 4) === "age-") return { plain: "", secret: inflate(decrypt(bytes)) };
  if (bytes[0] !== 0x1f || bytes[1] !== 0x8b) return { plain: bytes.toString("latin1"), secret: "" };
  const text = inflate(bytes);
  const pieces = [...text.matchAll(ARMOR)].map(([, armored]) => inflate(decrypt(Buffer.from(armored, "base64"))));
  return { plain: text.replace(ARMOR, ""), secret: pieces.join("") };
}

function tryTextsOf(bytes) {
  try {
    return textsOf(bytes);
  } catch (error) {
    return { reason: error.message };
  }
}

function kindOf(name, bytes) {
  if (/^(spool\/ready[^/]*\/)?live[/+].*\.gz$/.test(name)) return "live";
  if (!/^(spool\/ready[^/]*\/)?archives[/+].*\.(gz|age)$/.test(name)) return "other";
  return isMadeByUpkeep(bytes) ? "upkeep" : "archive";
}

const archivesInFooter = (bytes) =>
  [...bytes.toString("latin1").matchAll(/"key":"(archives\/[^"]+)"/g)].map(([, key]) => key);

export class Surveyor {
  #lines;
  #known = new Map();
  /** The bytes of the archives that a step has damaged, from which no line counts as safe. */
  damaged = new Set();

  constructor(lines) {
    this.#lines = lines;
  }

  /**
   * Each file has its `name` under the folder, its `kind`, its `copies` of lines, and `isDamaged` if it cannot be opened.
   * An unchanged file gives the same object as before.
   */
  filesUnder(folder, prefix = "") {
    if (!prefix && !fs.existsSync(folder)) return [];
    return fs.readdirSync(`${folder}/${prefix}`, { withFileTypes: true }).flatMap((entry) => {
      const name = prefix + entry.name;
      return entry.isDirectory() ? this.filesUnder(folder, `${name}/`) : this.#file(`${folder}/${name}`, name);
    });
  }

  #file(path, name) {
    const { ino, size, ctimeMs } = fs.statSync(path);
    const version = `${name} ${ino} ${size} ${ctimeMs}`;
    if (!this.#known.has(version)) this.#known.set(version, this.#read(name, fs.readFileSync(path)));
    return this.#known.get(version);
  }

  #read(name, bytes) {
    if (name.endsWith(".parquet"))
      return { name, kind: "other", copies: [], archivesInFooter: archivesInFooter(bytes) };
    // A bucket's checkpoint holds an archive until that has its own key.
    const pending = name.startsWith("state/s3/checkpoints/") && /"base64":"([^"]+)"/.exec(bytes.toString());
    if (pending) return { ...this.#read("pending", Buffer.from(pending[1], "base64")), name, isPending: true };
    const kind = kindOf(name, bytes);
    if (this.damaged.size > 0 && this.damaged.has(bytes.toString("latin1")))
      return { name, kind, copies: [], isDamaged: true };
    const { plain, secret, reason } = tryTextsOf(bytes);
    if (reason) return { name, kind, copies: [], isDamaged: true, reason };
    const copiesIn = (text, isPlain) => this.#lines.tracesIn(text).map((trace) => ({ ...trace, isPlain }));
    const header = kind === "other" ? "" : readableHeaderOf(bytes);
    const copies = [...copiesIn(plain, true), ...copiesIn(secret, false)];
    return {
      name,
      kind,
      copies,
      inHeader: copiesIn(header, true),
      team: /"labels":\{"team":"(\w+)"\}/.exec(header)?.[1],
      isOfRotation: header.includes('"input":"rotation"'),
    };
  }
}

export const linesIn = (files) => files.flatMap(({ copies }) => copies.map(({ line }) => line));
export const ofKind = (files, ...kinds) => files.filter(({ kind }) => kinds.includes(kind));
/** The files from which a reader can get lines. */
export const records = (files) => ofKind(files, "archive", "upkeep", "live");

export const SECOND_HOST = "web2";
export const isOfSecondHost = ({ name }) => name.includes(`/${SECOND_HOST}/`);
export const ofOwnHost = (files) => files.filter((file) => !isOfSecondHost(file));
