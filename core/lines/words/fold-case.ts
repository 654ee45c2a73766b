/** Case folding beyond ASCII. A query that folds with these functions finds only what the index lists. */

const FOLDED = new Uint16Array(0x10000);

function computeFold(codePoint: number): number {
  const character = String.fromCharCode(codePoint);
  // Upper case first, so that both of Greek's small sigmas end as one letter.
  const candidates = [character.toUpperCase().toLowerCase(), character.toLowerCase()];
  const folded = candidates.find((text) => text.length === 1)?.charCodeAt(0) ?? codePoint;
  // The Kelvin sign must not become `k`, which would change where ASCII words start and end.
  return codePoint >= 128 && folded < 128 ? codePoint : folded;
}

/** The one character that stands for a character in all its cases. Characters past U+FFFF stay as they are. */
export function foldCodePoint(codePoint: number): number {
  if (codePoint > 0xffff) return codePoint;
  FOLDED[codePoint] ||= computeFold(codePoint);
  return FOLDED[codePoint] ?? codePoint;
}

/** Folds decoded text, not Latin-1 bytes. Each character keeps its offset. */
export function foldCase(text: string): string {
  return text.replace(/[A-Z]+|[\x80-\ud7ff\ue000-\uffff]/g, (part) =>
    part < "\x80" ? part.toLowerCase() : String.fromCharCode(foldCodePoint(part.charCodeAt(0))),
  );
}
