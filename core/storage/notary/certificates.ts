/** Checks the certificate that signed a token: its purpose, and its chain to a trusted certificate. */
import type { X509Certificate } from "node:crypto";
import { DamagedError } from "../../base/errors.ts";
import { Der } from "./der.ts";

const TIME_STAMPING = "1.3.6.1.5.5.7.3.8";
const BASIC_CONSTRAINTS = "2.5.29.19";
const EXTENDED_KEY_USAGE = "2.5.29.37";
/**
 * The extensions that may be critical. The last three are key usage, which `checkIssued` checks, and alternative names
 * and policies, which restrict nothing here.
 */
const KNOWN_EXTENSIONS = [BASIC_CONSTRAINTS, EXTENDED_KEY_USAGE, "2.5.29.15", "2.5.29.17", "2.5.29.32"];

interface Extension {
  readonly oid: string;
  readonly isCritical: boolean;
  readonly value: Der;
}

function extensionsOf({ raw }: X509Certificate): Extension[] {
  return (Der.parse(raw).at(0).tagged(3)?.at(0).children ?? []).map((extension) => ({
    oid: extension.at(0).oid,
    isCritical: extension.at(1).is("boolean") && extension.at(1).content("boolean")[0] !== 0,
    value: extension.at(-1),
  }));
}

/** Node gives `subject` as undefined for a certificate without one, although its type says string. */
const nameOf = ({ subject }: X509Certificate): string => JSON.stringify(`${subject}`.replaceAll("\n", ", "));

/** RFC 3161, section 2.3: time stamping must be the certificate's only purpose, in a critical extension. */
export function assertIsForTimeStamping(signer: X509Certificate): void {
  const usage = extensionsOf(signer).find(({ oid }) => oid === EXTENDED_KEY_USAGE);
  const purposes = usage?.value.unwrap().children.map(({ oid }) => oid);
  if (usage?.isCritical && purposes?.join() === TIME_STAMPING) return;
  throw new DamagedError(`its signer, ${nameOf(signer)}, has a certificate whose purpose is not time stamping alone`);
}

function isUsableAt(certificate: X509Certificate, atMs: number): boolean {
  const isInDate = Date.parse(certificate.validFrom) <= atMs && atMs <= Date.parse(certificate.validTo);
  const hasUnknownLimit = extensionsOf(certificate).some(
    ({ oid, isCritical }) => isCritical && !KNOWN_EXTENSIONS.includes(oid),
  );
  return isInDate && !hasUnknownLimit;
}

/** `depth` is the number of issuers between this issuer and the signer. */
function hasIssued(issuer: X509Certificate, certificate: X509Certificate, depth: number): boolean {
  if (!issuer.ca || !certificate.checkIssued(issuer) || !certificate.verify(issuer.publicKey)) return false;
  const constraints = extensionsOf(issuer).find(({ oid }) => oid === BASIC_CONSTRAINTS);
  const maxDepth = constraints?.value.unwrap().children.find((field) => field.is("integer"));
  return !maxDepth || depth <= maxDepth.integer;
}

/** Validity is checked at `atMs`, the token's own time, so a token stays valid after its certificate expires. */
export function assertIsTrusted(
  signer: X509Certificate,
  intermediates: readonly X509Certificate[],
  trusted: readonly X509Certificate[],
  atMs: number,
): void {
  if (!isUsableAt(signer, atMs)) {
    throw new DamagedError(`its signer, ${nameOf(signer)}, had no valid certificate at the token's time`);
  }
  let unused = [...trusted, ...intermediates].filter((certificate) => isUsableAt(certificate, atMs));
  let reached = [signer];
  for (let depth = 0; reached.length > 0; depth++) {
    if (reached.some(({ raw }) => trusted.some((anchor) => anchor.raw.equals(raw)))) return;
    const below = reached;
    reached = unused.filter((issuer) => below.some((certificate) => hasIssued(issuer, certificate, depth)));
    unused = unused.filter((issuer) => !reached.includes(issuer));
  }
  throw new DamagedError(`its signer, ${nameOf(signer)}, has no valid chain to a trusted certificate (notary.ca)`);
}
