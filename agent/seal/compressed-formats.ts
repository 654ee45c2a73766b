/** The compressed files that Cordwood reads. All but gzip go through the system's own program. */
export interface CompressedFormat {
  readonly extension: string;
  readonly magic: RegExp;
  readonly program: string;
}

/** `magic` matches the first bytes in hexadecimal. */
export const COMPRESSED_FORMATS: readonly CompressedFormat[] = [
  { extension: ".gz", magic: /^1f8b/, program: "gzip" },
  { extension: ".zst", magic: /^(28b52ffd|5.2a4d18)/, program: "zstd" },
  { extension: ".xz", magic: /^fd377a585a00/, program: "xz" },
  { extension: ".lzma", magic: /^5d0000/, program: "xz" },
  { extension: ".bz2", magic: /^425a683[1-9](314159265359|177245385090)/, program: "bzip2" },
  { extension: ".lz4", magic: /^04224d18/, program: "lz4" },
  { extension: ".Z", magic: /^1f9d/, program: "gzip" },
];

export function formatByName(name: string): CompressedFormat | undefined {
  return COMPRESSED_FORMATS.find(({ extension }) => name.toLowerCase().endsWith(extension.toLowerCase()));
}

export function withoutCompression(name: string): string {
  return name.slice(0, name.length - (formatByName(name)?.extension.length ?? 0));
}
