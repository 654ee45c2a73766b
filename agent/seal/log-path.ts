import { withoutCompression } from "./compressed-formats.ts";

/** The log that a rotated file came from: `access.log.2.gz` and `access.log-20260301` are `access.log`. */
export function logPathOf(path: string): string {
  const rotated = path.replace(/-\d{10}(?:-\d+)?\.(?:held|backup)$/, "");
  const plain = withoutCompression(rotated);
  const date = /(?<=[^/])[-._](?:19|20)\d\d[-._]?[01]\d[-._]?[0-3]\d(?:[-._T]?\d[\d:.-]*)?(?=(\.log)?$)/;
  // A number that follows a number is part of a name, as in a log for each address.
  const number = /(?<=[^/])(?<!\.\d+)\.\d{1,4}$/;
  return plain.replace(date.test(plain) ? date : number, "") || path;
}
