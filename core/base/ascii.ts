/**
 * Character codes, for loops that compare bytes or `charCodeAt`. This file imports nothing, because only then does the
 * bundler write each number where it is used.
 */

export const NEWLINE = 10;
export const CARRIAGE_RETURN = 13;
export const SPACE = 32;
export const QUOTE = 34;
export const HASH = 35;
export const DASH = 45;
export const DOT = 46;
export const DIGIT_ZERO = 48;
export const DIGIT_NINE = 57;
export const COLON = 58;
export const LESS_THAN = 60;
export const CAPITAL_A = 65;
export const CAPITAL_Z = 90;
export const BACKSLASH = 92;
export const UNDERSCORE = 95;
export const SMALL_A = 97;
export const OPEN_BRACE = 123;
export const CLOSE_BRACE = 125;
