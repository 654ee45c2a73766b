/** Finds rotated files whose last parts never reached the store. No later archive names such a part. */
import { parseArchiveKey } from "../../storage/archive/keys.ts";
import { describeArchive } from "../../storage/catalog/archive.ts";
import { chainTag, type RecordName } from "../../storage/catalog/expiry-records.ts";
import type { Store } from "../../storage/store/store.ts";
import type { ChainMember, Chains } from "./chains.ts";
import { finding, type VerifyFinding } from "./finding.ts";

/** How the key of the next part starts. The rest of that key is a hash of its content. */
function nextPartPrefix({ key, part }: ChainMember): string {
  return key.replace(/-\d+-\w+\.log\.gz(\.age)?$/, `-${String(part + 1).padStart(4, "0")}-`);
}

/** Looks in the store itself, because a time filter may have hidden the next part from the check. */
async function hasNextPart(store: Store, member: ChainMember, records: readonly RecordName[]): Promise<boolean> {
  const prefix = nextPartPrefix(member);
  for await (const object of store.list(prefix)) {
    const segments = parseArchiveKey(object.key);
    if (!segments) continue;
    const { manifest } = await describeArchive(store, { key: object.key, object, hasEntry: true }, segments);
    const previousKey = manifest?.chain.previous?.key ?? "";
    const followsReplaced = records.some(
      ({ name, isReplaced }) => isReplaced && name === parseArchiveKey(previousKey)?.name,
    );
    // A part whose header cannot be read gets a finding of its own.
    if (!manifest || previousKey === member.key || followsReplaced) return true;
  }
  const namePrefix = prefix.slice(prefix.lastIndexOf("/") + 1);
  const { id, sequence } = member.chain;
  // The same file sealed again by a rebuilt host continues in another chain.
  return records.some(
    (record) =>
      record.name.startsWith(namePrefix) && (record.chainTag !== chainTag(id) || record.sequence === sequence + 1),
  );
}

/** `gaps` are the keys that have been reported as lost already. */
export async function checkLastParts(
  store: Store,
  chains: Chains,
  records: readonly RecordName[],
  gaps: readonly string[],
): Promise<VerifyFinding[]> {
  const findings: VerifyFinding[] = [];
  for (const tail of chains.tails) {
    if (tail.lastPart || gaps.some((key) => key.startsWith(nextPartPrefix(tail)))) continue;
    if (await hasNextPart(store, tail, records)) continue;
    const detail = `this is part ${tail.part} of a rotated file, and part ${tail.part + 1} is not in the store`;
    findings.push(finding("incomplete", tail, detail));
  }
  return findings;
}
