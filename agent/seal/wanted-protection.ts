import type { ByteSource } from "../../core/base/fs/byte-source.ts";
import type { LogPolicy } from "../../core/intake/policy/policy.ts";

export type Redactor = (source: ByteSource) => ByteSource;

export type WantedProtection = Pick<LogPolicy, "redact" | "encrypt" | "hasRecords" | "excludedContainers" | "encoding">;
