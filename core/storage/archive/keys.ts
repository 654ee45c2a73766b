import { sha256 } from "../../base/sha256.ts";
import { toBytes } from "../../base/text.ts";
import type { Manifest } from "./format.ts";

export const ARCHIVES = "archives/";
export const LIVE = "live/";

/**
 * Athena, Hive and Spark skip a file whose name starts with this character, so those engines do not take ciphertext for
 * lines.
 */
const ENCRYPTED_MARK = "_";
const PLAIN_SEGMENT = /^[A-Za-z0-9][A-Za-z0-9._-]{0,71}$/;
const HASHED_SEGMENT = /--[0-9a-f]{20}$/;

/** True if a key segment is a hashed form of a name. Only the manifest has the real name. */
export function isHashedSegment(segment: string): boolean {
  return HASHED_SEGMENT.test(segment);
}

/**
 * Turns a name into one segment of a key. A safe name is kept. Any other becomes a readable stub plus a hash of the
 * name.
 */
export function keySegment(name: string): string {
  if (PLAIN_SEGMENT.test(name) && !isHashedSegment(name)) return name;
  const stub = name.replace(/[^A-Za-z0-9.-]+/g, "_").replace(/^[._-]+/, "");
  return `${stub.slice(0, 50) || "x"}--${sha256(toBytes(name)).slice(0, 20)}`;
}

export function isEncryptedKey(key: string): boolean {
  return key.endsWith(".age");
}

/** Adds the file ending to an archive's key. `stem` is the whole key without that ending. */
export function withEnding(stem: string): string {
  return `${stem}.log.gz${/\/_\d{6}-\d+-[0-9a-f]{32}$/.test(stem) ? ".age" : ""}`;
}

export function withoutEnding(key: string): string {
  return key.slice(0, key.lastIndexOf(".log.gz"));
}

export type ArchiveIdentity = Pick<
  Manifest,
  "host" | "stream" | "source" | "lastWrite" | "repeat" | "sha256" | "part" | "encrypted"
>;

/**
 * An archive's key. The same content and origin always give the same key, so a retry cannot add a second copy. Content
 * that is encrypted again gets another key, as the key must not confirm a guess at the content.
 */
export function archiveKey(archive: ArchiveIdentity): string {
  const { source, lastWrite, repeat, part } = archive;
  const id = sha256(JSON.stringify([source, lastWrite, repeat, archive.sha256, part])).slice(0, 32);
  const name = `${lastWrite.slice(11, 19).replaceAll(":", "")}-${String(part).padStart(4, "0")}-${id}`;
  const folder = `${ARCHIVES}${keySegment(archive.stream)}/${lastWrite.slice(0, 10)}/${keySegment(archive.host)}`;
  return withEnding(`${folder}/${archive.encrypted ? ENCRYPTED_MARK : ""}${name}`);
}

/** The segments of an archive's key. */
export interface KeyParts {
  readonly stream: string;
  readonly day: string;
  readonly host: string;
  readonly name: string;
}

/** Undefined for a key that is not laid out as an archive's. */
export function parseArchiveKey(key: string): KeyParts | undefined {
  const [, stream, day, host, name] =
    /^archives\/([\w.-]+)\/(\d{4}-\d\d-\d\d)\/([\w.-]+)\/([\w.-]+)\.log\.gz(?:\.age)?$/.exec(key) ?? [];
  const hasOwnEnding = name?.startsWith(ENCRYPTED_MARK) ? withEnding(withoutEnding(key)) === key : !isEncryptedKey(key);
  return stream && day && host && name && hasOwnEnding ? { stream, day, host, name } : undefined;
}

/** The stream of a log that the settings do not name: `/var/log/nginx/access.log` is `nginx.access`. */
export function defaultStream(logPath: string): string {
  const trimmed = logPath.replace(/^\/var\/log\//, "").replace(/(?<=[^/])\.log$/, "");
  return trimmed.split("/").filter(Boolean).join(".");
}
