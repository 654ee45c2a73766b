/** Combines the CRC-32 values of two pieces into the CRC-32 of both, without reading the pieces again. */

/** Polynomials are reflected, as in gzip: the highest bit is x^0. */
const GENERATOR = 0xedb88320;
const X_TO_THE_8 = 1 << 23;

/** The product of two polynomials, modulo the generator. */
function times(left: number, right: number): number {
  let product = 0;
  for (let bits = left, shifted = right; bits !== 0; bits <<= 1) {
    if (bits >>> 31) product ^= shifted;
    shifted = (shifted >>> 1) ^ (shifted & 1 ? GENERATOR : 0);
  }
  return product;
}

/** The CRC-32 of some bytes followed by `secondBytes` more, from the CRC-32 of each. */
export function joinedCrc32(first: number, second: number, secondBytes: number): number {
  let moved = first;
  for (let left = secondBytes, power = X_TO_THE_8; left > 0 && moved !== 0; left = Math.floor(left / 2)) {
    if (left % 2) moved = times(moved, power);
    power = times(power, power);
  }
  return (moved ^ second) >>> 0;
}
