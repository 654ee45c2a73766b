/** What `verify` and `export` share. */

import { readNotaryReceipt } from "../../agent/maintain/notary-memo.ts";
import type { Context } from "../../agent/system/context.ts";
import { readCertificates } from "../../core/base/net/certificates.ts";
import { escapeControlCharacters } from "../../core/base/text.ts";
import { messageOf, type VerifyFinding } from "../../core/upkeep/verify/finding.ts";
import type { NotaryOptions } from "../../core/upkeep/verify/statements.ts";
import { print } from "../output.ts";

/** Advice is printed once, so that a thousand findings stay readable. */
export function findingPrinter(): (found: VerifyFinding) => void {
  const given = new Set<string>();
  return (found) => {
    const { isProblem, advice } = found;
    print(`${isProblem ? "" : "note: "}${escapeControlCharacters(messageOf(found))}\n`);
    if (!given.has(advice)) print(`  ${escapeControlCharacters(advice)}\n`);
    given.add(advice);
  };
}

export function notaryOptionsOf(context: Context): NotaryOptions {
  const { notary } = context.settings;
  const trusted = notary && readCertificates(context.settingsPath(notary.ca), "notary.ca");
  return { trusted, receipt: readNotaryReceipt(context) };
}
