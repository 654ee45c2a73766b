/** A time as manifests hold it. File systems allow times that have no four-digit year; those are clamped. */
export function manifestTime(ms: number): string {
  return new Date(Math.min(Math.max(Math.floor(ms), 0), Date.UTC(9999, 11, 31))).toISOString();
}
