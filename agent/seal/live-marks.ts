/**
 * Makes marks: keyed hashes that tell a log's live lines from lines with the same numbers that a clone of the host
 * shipped, or that the host itself shipped before it was rolled back.
 */
import { createHmac, randomBytes } from "node:crypto";
import { type FormerHost, MAX_FORMER_HOSTS } from "../../core/storage/archive/format.ts";
import { MARKS_IN_COVER, markOfProof } from "../../core/storage/archive/live-marks.ts";
import type { LiveCursor, Marking } from "../spool/live-cursors.ts";

type MarkPosition = Pick<LiveCursor, "toLine" | "bytes" | "crc32">;

/** The secret never leaves the host, so no stored value confirms a guess at redacted or encrypted lines. */
const keyedHash = (secret: string, text: string): string =>
  createHmac("sha256", secret).update(text).digest("hex").slice(0, 32);

const proofAt = (secret: string, { toLine, bytes, crc32 }: MarkPosition): string =>
  `${toLine}:${keyedHash(secret, `${toLine} ${bytes} ${crc32}`)}`;

/** The cursor's marking for lines that are shipped or sealed under the name `host`. A cursor that has none gets one. */
export function markingFor(cursor: LiveCursor, host: string): Marking {
  const { marking, origin } = cursor;
  if (!marking) {
    const secret = randomBytes(16).toString("hex");
    const proof = proofAt(secret, cursor);
    return { secret, proof, marks: [markOfProof(proof)], formerHosts: [] };
  }
  if (origin.host === host) return marking;
  const others = marking.formerHosts.filter((former) => former.host !== origin.host);
  const formerHosts: FormerHost[] = [...others, { host: origin.host, proof: marking.proof }];
  return { ...marking, formerHosts: formerHosts.slice(-MAX_FORMER_HOSTS) };
}

/** The marks of a piece that ends at `end`, and the marking that follows the piece. */
export function markPiece(marking: Marking, host: string, end: MarkPosition): { marks: string; marking: Marking } {
  const proof = proofAt(marking.secret, end);
  const mark = markOfProof(proof);
  // If the host has returned to an earlier name, the piece is linked to the last piece that it shipped under that name.
  const underThisName = marking.formerHosts.filter((former) => former.host === host);
  return {
    marks: [...new Set([...underThisName, marking].map((each) => markOfProof(each.proof))), mark].join(" "),
    marking: {
      secret: marking.secret,
      proof,
      marks: [...marking.marks, mark].slice(-MARKS_IN_COVER),
      formerHosts: marking.formerHosts.filter((former) => former.host !== host),
    },
  };
}

/**
 * Once a log's start is cut off, the cursor's checksum no longer covers that start. So the checksum of the removed
 * start is mixed into the secret, and later marks still depend on it.
 */
export function markingAfterCut(marking: Marking, cut: Pick<MarkPosition, "bytes" | "crc32">): Marking {
  return { ...marking, secret: keyedHash(marking.secret, `cut ${cut.bytes} ${cut.crc32}`) };
}
