import { CordwoodError, withErrorContext } from "../../core/base/errors.ts";
import type { ByteSource } from "../../core/base/fs/byte-source.ts";
import { readSmallFile } from "../../core/base/fs/small-file.ts";
import { decodeSavedText, toBytes } from "../../core/base/text.ts";
import { redactionFor } from "../../core/lines/redact/redactor.ts";
import type { Context } from "../system/context.ts";
import { packingOfHead, TAR_BLOCK_BYTES } from "./packing.ts";
import type { Redactor, WantedProtection } from "./wanted-protection.ts";

const MIN_KEY_BYTES = 16;
const MAX_KEY_FILE_BYTES = 4096;
const KEY_ADVICE =
  "Make a key with `openssl rand -hex 32` and name it in redaction.key. Until then the log is kept, and not archived.";

/** The key of `ip_hash`. */
export function redactionKey({ settings, settingsPath }: Context): Buffer {
  const { file, env } = settings.redaction?.key ?? {};
  const place = file ? settingsPath(file) : env;
  if (!place) throw new CordwoodError("ip_hash needs the redaction.key setting", { advice: KEY_ADVICE });
  const read = (): string => decodeSavedText(readSmallFile(place, MAX_KEY_FILE_BYTES));
  const saved = file
    ? withErrorContext(`cannot read the redaction key ${place}`, read, KEY_ADVICE)
    : process.env[place];
  const key = toBytes(saved?.trim() ?? "");
  if (key.length >= MIN_KEY_BYTES) return key;
  const problem = saved === undefined ? "is not set" : `is shorter than ${MIN_KEY_BYTES} characters`;
  throw new CordwoodError(`the redaction key ${place} ${problem}`, { advice: KEY_ADVICE });
}

/**
 * Refuses content that is still compressed. No redaction rule would match compressed bytes, so whoever unpacked the
 * archive would see every secret.
 */
function refusingPacked(source: ByteSource): ByteSource {
  let isChecked = false;
  return async (into) => {
    const count = await source(into);
    const isPacked = !isChecked && packingOfHead(into.subarray(0, Math.min(count, TAR_BLOCK_BYTES)));
    isChecked = true;
    if (!isPacked) return count;
    throw new CordwoodError("its content is compressed in a way that cannot be redacted", {
      advice: "Nothing of it was archived. Unpack it to a plain file.",
    });
  };
}

export function makeRedactor(context: Context, wanted: WantedProtection): Redactor {
  const { ofContent } = redactionFor(wanted, () => redactionKey(context));
  return (source) => ofContent(refusingPacked(source));
}
