export interface ProbedWrite {
  /** False when the server took the object in spite of its checksums. */
  readonly checksDigests: boolean;
  /** The current time by the server's clock, if the server's reply gave it. */
  readonly timeMs: number | undefined;
}

export interface ServerFeatures {
  readonly conditionalWrites: "enforced" | "refused" | "ignored";
  readonly takesTwoChecksums: boolean;
  readonly hasTags: boolean;
}

/** Finds out what a server does with a host's uploads, with no permission but to add objects. */
export interface UploadProbe {
  /** Throws if an upload to `key` would be refused. Stores nothing, unless the server ignores checksums. */
  write(key: string): Promise<ProbedWrite>;

  /** Call this after `write`. A server that does not enforce every condition stores an object at `key`. */
  features(key: string): Promise<ServerFeatures>;
}
