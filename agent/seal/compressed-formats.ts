import type { SpawnOptions } from "node:child_process";

/** The compressed files that Cordwood reads. All but gzip go through the system's own program. */
export interface CompressedFormat {
  readonly extension: string;
  readonly program: string;
  /** Set for a config block's `uncompresscmd`, which runs with these options and no arguments, as logrotate runs it. */
  readonly ownCommand?: SpawnOptions;
}

/** `magic` matches the first bytes in hexadecimal. */
export const COMPRESSED_FORMATS: ReadonlyArray<CompressedFormat & { readonly magic: RegExp }> = [
  { extension: ".gz", magic: /^1f8b/, program: "gzip" },
  { extension: ".zst", magic: /^(28b52ffd|5.2a4d18)/, program: "zstd" },
  { extension: ".xz", magic: /^fd377a585a00/, program: "xz" },
  { extension: ".lzma", magic: /^5d0000/, program: "xz" },
  { extension: ".bz2", magic: /^425a683[1-9](314159265359|177245385090)/, program: "bzip2" },
  { extension: ".lz4", magic: /^04224d18/, program: "lz4" },
  { extension: ".Z", magic: /^1f9d/, program: "gzip" },
];

/** The endings of tars and zips. An ending comes before any shorter one that it ends with. */
export const PACKED_EXTENSIONS = [
  ...COMPRESSED_FORMATS.map(({ extension }) => `.tar${extension}`),
  ".tar",
  ".tgz",
  ".tbz2",
  ".txz",
  ".zip",
];

export function formatOfHead(head: Buffer): CompressedFormat | undefined {
  const hex = head.toString("hex", 0, 10);
  return COMPRESSED_FORMATS.find(({ magic }) => magic.test(hex));
}

export function formatByName(name: string): CompressedFormat | undefined {
  return COMPRESSED_FORMATS.find(({ extension }) => name.toLowerCase().endsWith(extension.toLowerCase()));
}

/** The name without the ending of a compressor, a tar or a zip. */
export function withoutCompression(name: string): string {
  const lowerCase = name.toLowerCase();
  const ending =
    PACKED_EXTENSIONS.find((each) => lowerCase.endsWith(each.toLowerCase())) ?? formatByName(name)?.extension;
  return name.slice(0, name.length - (ending?.length ?? 0));
}
