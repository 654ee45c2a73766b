/** Walks ASN.1 values. Signatures cover exact bytes, so each value keeps the bytes that it was read from. */
import { type AsnType, Constructed, fromBER, GeneralizedTime, ObjectIdentifier } from "asn1js";
import { DamagedError } from "../../base/errors.ts";

const UNIVERSAL = 1;
const CONTEXT_SPECIFIC = 3;
const TAGS = { boolean: 1, integer: 2, octets: 4, oid: 6, sequence: 16 } as const;

const malformed = (): DamagedError => new DamagedError("it is not a well-formed RFC 3161 reply");

/** Every method throws DamagedError when the value has another shape than the method needs. */
export class Der {
  readonly #value: AsnType;

  constructor(value: AsnType) {
    this.#value = value;
  }

  static parse(bytes: Buffer): Der {
    let parsed: ReturnType<typeof fromBER>;
    try {
      parsed = fromBER(bytes);
    } catch {
      // The library throws, instead of giving an offset of -1, for some values such as an impossible date.
      throw malformed();
    }
    if (parsed.offset !== bytes.length) throw malformed();
    return new Der(parsed.result);
  }

  /** The whole encoding, with tag and length. */
  get bytes(): Buffer {
    return Buffer.from(this.#value.valueBeforeDecodeView);
  }

  get children(): Der[] {
    if (!(this.#value instanceof Constructed)) throw malformed();
    return this.#value.valueBlock.value.map((child) => new Der(child));
  }

  get oid(): string {
    if (!(this.#value instanceof ObjectIdentifier)) throw malformed();
    return this.#value.getValue();
  }

  get timeMs(): number {
    const ms = this.#value instanceof GeneralizedTime ? this.#value.toDate().getTime() : Number.NaN;
    if (Number.isNaN(ms)) throw malformed();
    return ms;
  }

  /** An integer that is not negative. */
  get integer(): bigint {
    return BigInt(`0x0${this.content("integer").toString("hex")}`);
  }

  is(type: keyof typeof TAGS): boolean {
    const { tagClass, tagNumber } = this.#value.idBlock;
    return tagClass === UNIVERSAL && tagNumber === TAGS[type];
  }

  /** The bytes of a primitive value, without tag and length. */
  content(type: keyof typeof TAGS): Buffer {
    const { idBlock, lenBlock } = this.#value;
    if (!this.is(type) || idBlock.isConstructed) throw malformed();
    return this.bytes.subarray(idBlock.blockLength + lenBlock.blockLength);
  }

  /** The value that an OCTET STRING holds. */
  unwrap(): Der {
    return Der.parse(this.content("octets"));
  }

  /** The descendant at a path of positions. A negative position counts from the end. */
  at(...path: readonly number[]): Der {
    const [position, ...rest] = path;
    if (position === undefined) return this;
    const child = this.children.at(position);
    if (!child) throw malformed();
    return child.at(...rest);
  }

  /** The optional child that the specification writes as `[tag]`. */
  tagged(tag: number): Der | undefined {
    return this.children.find((child) => {
      const { tagClass, tagNumber } = child.#value.idBlock;
      return tagClass === CONTEXT_SPECIFIC && tagNumber === tag;
    });
  }
}
