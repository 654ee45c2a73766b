/** Chooses how a rotated file is unpacked, and has the sealer prepare it. */
import { DamagedError, reason } from "../../../../core/base/errors.ts";
import { DEFAULT_OPTIONS } from "../../../logrotate/options.ts";
import type { CompressedFormat } from "../../../seal/compressed-formats.ts";
import { formatByContent, NoOutputError, type OpenFile } from "../../../seal/content.ts";
import { packingOf } from "../../../seal/packing.ts";
import { type PreparedFile, type SealRequest, UNREADABLE_MEMBER_ADVICE } from "../../../seal/prepare-file.ts";
import type { Sealer } from "../../../seal/sealer.ts";
import type { Messages } from "../../../system/messages.ts";
import type { Log } from "../log.ts";
import { runAs } from "./outside-programs.ts";

interface FileToPrepare {
  readonly log: Log;
  /** The compressor's extension in the file's name, or empty. */
  readonly compression: string;
  readonly isNew: boolean;
}

/** The block's `uncompresscmd`, if it has one and the file has the block's extension. */
function ownFormat({ log, compression }: FileToPrepare): CompressedFormat | undefined {
  const { uncompressCommand: program, compressExtension: extension } = log.options;
  const isOwn = compression === extension && program !== DEFAULT_OPTIONS.uncompressCommand;
  return isOwn ? { extension, program, ownCommand: { ...runAs(log) } } : undefined;
}

/** The file with the format to read it by. Undefined when Cordwood knows no way to unpack it. */
async function readableForm(subject: FileToPrepare, raw: OpenFile): Promise<OpenFile | undefined> {
  const packing = await packingOf(raw);
  if (packing === "compressed") return { ...raw, format: formatByContent(raw.fd) };
  if (packing === "tar" || packing === "zip") return raw;
  const format = ownFormat(subject);
  return format && { ...raw, format };
}

/** `request.file` has no format. A file that cannot be unpacked, and is not known to be damaged, is sealed as it is. */
export async function prepareRotatedFile(
  sealer: Sealer,
  messages: Messages,
  subject: FileToPrepare,
  request: SealRequest,
): Promise<PreparedFile> {
  const { compression, isNew } = subject;
  const sealAsItIs = async (whyPacked?: string): Promise<PreparedFile> => {
    const prepared = await sealer.prepareFile({ ...request, keepsPacked: true, unknownCompression: compression });
    if (whyPacked && prepared.staged.some(({ parts }) => parts.length > 0))
      messages.warn(
        `${request.path} is archived as it is, because ${whyPacked}`,
        "If it holds packed lines, no search finds them. Unpack it and `cordwood import` the result, or name an uncompresscmd.",
      );
    return prepared;
  };
  // What a program has written to its live log is archived byte for byte, whatever it looks like.
  if (isNew && !compression) return sealAsItIs();
  const file = await readableForm(subject, request.file);
  if (!file) return sealAsItIs(compression && `it is named ${compression} and its format is not known`);
  try {
    const prepared = await sealer.prepareFile({
      ...request,
      file,
      compress: (content) => request.compress(content, false),
    });
    for (const { message } of prepared.unreadable ?? [])
      messages.warn(`cannot archive ${message}`, UNREADABLE_MEMBER_ADVICE);
    return prepared;
  } catch (cause) {
    // Without a compressor's extension, the file may be a log that only starts as a packed file does.
    const mayBeSound = cause instanceof NoOutputError || (cause instanceof DamagedError && !compression);
    if (!mayBeSound) throw cause;
    return sealAsItIs(`it could not be unpacked: ${reason(cause)}`);
  }
}
