const BEYOND_LATIN = /[\u0300-\uffff]/;
/** Accents and joiners, which are drawn on the character before them. */
const ZERO_WIDTH = /[\p{Mn}\p{Me}\p{Cf}]/gu;
/** Emoji, and the blocks of Chinese, Japanese, Korean and full-width forms. */
const DOUBLE_WIDTH =
  /[\p{Emoji_Presentation}\u1100-\u115f\u2e80-\ua4cf\uac00-\ud7a3\uf900-\ufaff\ufe30-\ufe6f\uff01-\uff60\uffe0-\uffe6\u{20000}-\u{3fffd}]/gu;

/** How many cells of a terminal the text takes. Terminals differ on emoji that are made of several characters. */
export function textWidth(text: string): number {
  if (!BEYOND_LATIN.test(text)) return text.length;
  return [...text.replace(ZERO_WIDTH, "").replace(DOUBLE_WIDTH, "  ")].length;
}
