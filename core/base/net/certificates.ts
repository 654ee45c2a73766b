/** Certificate authorities other than Node's own. */
import { X509Certificate } from "node:crypto";
import tls from "node:tls";
import { CordwoodError, errorCode, withErrorContext } from "../errors.ts";
import { readSmallFile } from "../fs/small-file.ts";
import { decodeSavedText } from "../text.ts";

const MAX_BUNDLE_BYTES = 5_000_000;
const PEM_CERTIFICATE = /-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g;

let extraFile: string | undefined;

/** The certificates in a PEM file. `namedBy` is the variable or setting that names the file. */
export function readCertificates(path: string, namedBy: string): string[] {
  const read = (): string[] => {
    const certificates = decodeSavedText(readSmallFile(path, MAX_BUNDLE_BYTES)).match(PEM_CERTIFICATE);
    if (!certificates) throw new CordwoodError("the file holds no certificate in PEM format");
    return certificates.map((certificate) => new X509Certificate(certificate).toString());
  };
  const advice = `Name a PEM file of certificate authorities in ${namedBy}.`;
  return withErrorContext(`cannot use ${path}, which ${namedBy} names`, read, advice);
}

/** Node reads NODE_EXTRA_CA_CERTS only as it starts. This gives a value that was set later the same effect. */
export function trustExtraCertificates(path: string): void {
  extraFile = path;
}

/** The authorities to trust when nothing names others. Undefined leaves the choice to Node. */
export function defaultCertificates(): string[] | undefined {
  return extraFile ? [...tls.rootCertificates, ...readCertificates(extraFile, "NODE_EXTRA_CA_CERTS")] : undefined;
}

export function isUntrustedCertificate(error: unknown): boolean {
  return /SELF_SIGNED|UNABLE_TO_(VERIFY_LEAF_SIGNATURE|GET_ISSUER_CERT)/.test(errorCode(error) ?? "");
}
