/** Writes a folder for an auditor: archives as they are stored, their proofs, and instructions. */

import { CordwoodError } from "../../base/errors.ts";
import { type Filter, selectArchives } from "../../storage/catalog/select.ts";
import { statementKey, tokenKey } from "../../storage/notary/keys.ts";
import { hashStored } from "../../storage/notary/stored-hash.ts";
import type { Store } from "../../storage/store/store.ts";
import { finding, type VerifyFinding } from "../../upkeep/verify/finding.ts";
import { isSealedAgainSince } from "../../upkeep/verify/replaced.ts";
import { findingSubjectOf, keyFilter } from "../../upkeep/verify/stated-archives.ts";
import { completeScript } from "./complete-script.ts";
import { writeFolder } from "./folder.ts";
import { instructions } from "./instructions.ts";
import { findProofs, type Proof } from "./proofs.ts";
import { reasonsLeftOut, scopeOf } from "./scope.ts";

export interface ExportOptions {
  /** The authority's trusted certificates, in PEM. Undefined when the settings have no notary. */
  readonly trusted: readonly string[] | undefined;
  /** Called for an archive whose bytes are not those that a statement lists. */
  onFinding(found: VerifyFinding): void;
  /** Called for undated archives that were left out, and may have lines of the period. */
  onWarning(message: string, advice?: string): void;
  readonly progress: { expect(bytes: number): void; advance(bytes: number): void };
}

export interface ExportTotals {
  /** All exported archives, the unstamped ones included. */
  readonly archives: number;
  readonly unstamped: number;
  readonly statements: number;
}

interface ChosenArchive {
  readonly sizeBytes: number;
  readonly sealedMs: number;
}

async function chooseArchives(
  store: Store,
  filter: Filter,
  onWarning: ExportOptions["onWarning"],
): Promise<Map<string, ChosenArchive>> {
  const chosen = new Map<string, ChosenArchive>();
  for await (const { key, object, state, manifest } of selectArchives(store, filter, { onWarning })) {
    if (object && state !== "foreign")
      chosen.set(key, { sizeBytes: object.sizeBytes, sealedMs: manifest ? Date.parse(manifest.sealedAt) : 0 });
  }
  if (chosen.size > 0) return chosen;
  throw new CordwoodError(`no archive in ${store.location} matches, so nothing was exported`, {
    advice: 'See what there is with "cordwood ls".',
  });
}

/**
 * The chosen archives that were sealed again after a statement listed them, and whose bytes therefore differ from the
 * statement's hash.
 */
async function findReplaced(
  store: Store,
  chosen: ReadonlyMap<string, ChosenArchive>,
  proofs: readonly Proof[],
): Promise<Set<string>> {
  const replaced = new Set<string>();
  for (const { archives, madeMs } of proofs) {
    for (const [key, sha256] of archives) {
      // Only an archive that was sealed after its statement can be a replacement, which saves reading the others twice.
      const { sealedMs = 0 } = chosen.get(key) ?? {};
      if (sealedMs <= madeMs || (await hashStored(store, key)) === sha256) continue;
      if (await isSealedAgainSince(store, key, madeMs)) replaced.add(key);
    }
  }
  return replaced;
}

/** A damaged archive is exported as it is. The auditor's checks then fail for that archive, and prove the others. */
export async function exportArchives(
  store: Store,
  filter: Filter,
  path: string,
  { trusted, onFinding, onWarning, progress }: ExportOptions,
): Promise<ExportTotals> {
  const chosen = await chooseArchives(store, filter, onWarning);
  const maySelect = keyFilter(filter);
  const isWanted = (key: string): boolean => chosen.has(key) || maySelect(key);
  const proofs = await findProofs(store, { trusted, sinceMs: filter.sinceMs, isWanted });
  const listed = new Map(proofs.flatMap(({ archives }) => [...archives]));
  const scope = scopeOf(filter, [...chosen.keys()], [...listed.keys()]);
  const replaced = await findReplaced(store, chosen, proofs);
  const stamped = new Set([...chosen.keys()].filter((key) => listed.has(key) && !replaced.has(key)));
  const unchosen = [...listed.keys()].filter((key) => !chosen.has(key));
  const leftOut = await reasonsLeftOut(store, scope, unchosen);
  for (const key of replaced) leftOut.set(key, "it was lost and sealed again, and the new copy is in replaced/");
  const unstamped = chosen.size - stamped.size - replaced.size;
  const totals = { archives: chosen.size, unstamped, statements: proofs.length };
  for (const { sizeBytes } of chosen.values()) progress.expect(sizeBytes);

  return writeFolder(path, async (folder) => {
    for (const [key, { sizeBytes }] of chosen) {
      const parent = stamped.has(key) ? "" : replaced.has(key) ? "replaced/" : "unstamped/";
      const sha256 = await folder.copy(store, key, parent + key);
      if (stamped.has(key) && sha256 !== listed.get(key)) {
        onFinding(
          finding("altered", findingSubjectOf(key), "its bytes are not those that the notary's statement lists"),
        );
      }
      progress.advance(sizeBytes);
    }
    for (const key of proofs.flatMap(({ number }) => [statementKey(number), tokenKey(number)]))
      await folder.copy(store, key);
    for (const [key, reason] of leftOut) await folder.write(`left-out/${key}.txt`, `${reason}\n`);
    if (proofs.length > 0) await folder.write("complete.sh", completeScript(scope, proofs));
    if (proofs.length > 0 && trusted) await folder.write("authority.pem", trusted.join(""));
    const contents = {
      scope,
      proofs,
      stamped,
      unstampedCount: totals.unstamped,
      replacedCount: replaced.size,
      hasCertificate: trusted !== undefined,
    };
    await folder.write("README.txt", instructions(contents));
    return totals;
  });
}
