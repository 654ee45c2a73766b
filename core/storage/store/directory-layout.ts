/** What the stores that keep each key as a file have in common: a directory, and HDFS. */

/** The error codes which mean that nothing is at a path. */
export const ABSENT = ["ENOENT", "ENOTDIR"];

/** The file that holds a directory store's identity. Its name starts with a dot, so no listing of the store shows it. */
export const IDENTITY_FILE = ".cordwood-store";

/** Holds unfinished writes and the lock. No key starts with a dot, so it is never listed. */
export const WORK_FOLDER = ".work";

/** True if a listing wants this file, or something in this folder. A folder's key ends in a slash. */
export function mayBeListed(key: string, prefix: string, startAfter: string): boolean {
  return key.startsWith(prefix) && (key > startAfter || (key.endsWith("/") && startAfter.startsWith(key)));
}
