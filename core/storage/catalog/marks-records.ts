/**
 * Marks records. Before upkeep removes live lines, it saves their marks in a record. The marks may still be needed to
 * show that the host's archive holds the same lines as another live piece, as an archive that upkeep made, or as a
 * follower has read.
 */
import * as z from "zod/mini";
import { sha256 } from "../../base/sha256.ts";
import { marksSchema } from "../archive/decode.ts";
import type { LineRange } from "../archive/format.ts";
import { type DocumentKind, encodeDocument, readDocument } from "../store/documents.ts";
import type { Store } from "../store/store.ts";
import { COVERS } from "./live-covers.ts";

const MARKS: DocumentKind<{ paths: string[] }> = {
  version: 1,
  schema: z.object({ paths: z.array(marksSchema) }),
  repair: "Remove that file.",
};

/** `host` is a key segment. Each of `paths` is a list of marks. */
export async function recordMarks(store: Store, host: string, lines: LineRange, paths: string[]): Promise<void> {
  const body = encodeDocument(MARKS, { paths });
  const fields = [lines.generation, lines.fromLine, lines.toLine, sha256(body).slice(0, 16), "marks"];
  await store.put(`${COVERS}${host}/${fields.join("-")}`, body);
}

export async function readMarksRecord(store: Store, key: string): Promise<string[]> {
  return (await readDocument(store, MARKS, key))?.paths ?? [];
}
