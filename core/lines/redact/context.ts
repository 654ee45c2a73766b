/** What the detectors share to judge a value by the text around it. */

/** A value that a detector has found, in its plain spelling. */
export interface Found {
  readonly start: number;
  readonly end: number;
  readonly value: string;
}

const CONTEXT_LENGTH = 32;

export function textBefore(text: string, at: number): string {
  return text.slice(Math.max(at - CONTEXT_LENGTH, 0), at);
}

/** Endings of files and of systemd's units. Those that are also domains in common use, such as `sh`, are left out. */
export const FILE_EXTENSION: RegExp =
  /^(?:png|jpe?g|gif|svg|webp|avif|ico|css|m?js|json|map|html?|xml|php|pdf|log|txt|csv|conf|ya?ml|gz|tgz|tar|jar|sql|bak|tmp|eml|journal|service|socket|slice|scope|timer|(?:auto)?mount|target|device|path|swap)$/i;
