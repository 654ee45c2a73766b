/**
 * How the ledger identifies a member of a packed file (a tar or a zip). A member has neither a path nor an inode of its
 * own.
 */
import type { Fingerprint } from "../system/files/fingerprint.ts";

const SEPARATOR = "!/";
const MEMBER_INODE = /^(\d+)\/(\d+)\/(-?\d+)\/\d+(@.*)$/;

/**
 * A label for messages, records and manifests: `/backup/logs.tar!/nginx/access.log`. It is never used to open a file.
 */
export const memberPath = (packedPath: string, name: string): string => packedPath + SEPARATOR + name;

/** The packed file's path and the member's name. A path that is not a member's has no name. */
export function splitMemberPath(path: string): [packedPath: string, name?: string] {
  const at = path.lastIndexOf(SEPARATOR);
  return at < 0 ? [path] : [path.slice(0, at), path.slice(at + SEPARATOR.length)];
}

/** A member's name inside its packed file. For a path that is not a member's, the file's own name. */
export function memberName(path: string): string {
  return splitMemberPath(path)[1] ?? path.slice(path.lastIndexOf("/") + 1);
}

/**
 * A made-up inode for a member. It includes the packed file's size and last write, so it changes when the packed file
 * is rewritten.
 */
export function memberInode({ inode, size, writtenMs }: Fingerprint, position: number): string {
  return inode.replace("@", `/${size}/${writtenMs}/${position}@`);
}

/** The packed file that a member came from. Undefined for the inode of a file on disk. */
export function packedFileOf(inode: string): Fingerprint | undefined {
  const [, number, size, writtenMs, birth] = MEMBER_INODE.exec(inode) ?? [];
  return number === undefined ? undefined : { inode: number + birth, size: Number(size), writtenMs: Number(writtenMs) };
}
