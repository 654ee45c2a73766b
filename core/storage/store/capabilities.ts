/**
 * What each kind of store can do. Code outside this folder asks for a capability, and never for a store's kind. The
 * capabilities follow from the location alone, so a run with nothing to do reads them without loading a store's client.
 */
import { formatLocation, type Location, type S3Location } from "./location.ts";

export interface Capabilities {
  /** The store's folder in this host's file system, if it has one. The folder takes disk space and can be unmounted. */
  readonly localPath: string | undefined;
  /**
   * True if a request needs credentials, and may wait on a server. `rotate` and `status --check` send nothing to a
   * store for which this is true.
   */
  readonly usesNetwork: boolean;
  /** The servers, as HOST:PORT, that the address names and that are reached without TLS. */
  readonly serversWithoutTls: readonly string[];
  /** True if each `run` indexes, applies retention and sends alerts. Otherwise one maintainer does so for all hosts. */
  readonly isMaintainedByRuns: boolean;
  /** True if whoever may add archives may also read them and correct their catalog entries. */
  readonly hostsMayEdit: boolean;
  /** The bucket and prefix that access policies and the stack apply to. Undefined if the store supports neither. */
  readonly policyScope: S3Location | undefined;
  /** The section of the settings that has the store's timeout and attempts. */
  readonly settingsSection: "s3" | "hdfs" | undefined;
  readonly wording: {
    /** Completes "the archive is in ...". */
    readonly place: string;
    /** Completes "archives go to ...". */
    readonly destination: string;
    /** Names what can be checked only by sending the store a request. It is worded as the start of a sentence. */
    readonly access: string;
    /** The page of the manual that says how to set the store up. */
    readonly guide: string;
  };
}

export function capabilitiesOf(location: Location): Capabilities {
  const address = formatLocation(location);
  switch (location.kind) {
    case "directory":
      return {
        localPath: location.path,
        usesNetwork: false,
        serversWithoutTls: [],
        isMaintainedByRuns: true,
        hostsMayEdit: true,
        policyScope: undefined,
        settingsSection: undefined,
        wording: {
          place: "a directory",
          destination: `the directory ${address}, on this host`,
          access: "The directory's permissions",
          guide: "README.md",
        },
      };
    case "s3":
      return {
        localPath: undefined,
        usesNetwork: true,
        serversWithoutTls: [],
        isMaintainedByRuns: false,
        hostsMayEdit: false,
        policyScope: location,
        settingsSection: "s3",
        wording: {
          place: "a bucket",
          destination: `the bucket ${address}`,
          access: "The bucket and the keys",
          guide: "docs/guides/self-hosted.md",
        },
      };
    case "hdfs":
      return {
        localPath: undefined,
        usesNetwork: true,
        serversWithoutTls: location.scheme === "webhdfs" ? location.nameNodes : [],
        isMaintainedByRuns: false,
        hostsMayEdit: true,
        policyScope: undefined,
        settingsSection: "hdfs",
        wording: {
          place: "HDFS",
          destination: `HDFS, at ${address}`,
          access: "The cluster and the credentials",
          guide: "docs/guides/hdfs.md",
        },
      };
  }
}

/** The store's folder on this host as a list of one, or an empty list. */
export function localPathsOf(location: Location): string[] {
  const { localPath } = capabilitiesOf(location);
  return localPath === undefined ? [] : [localPath];
}
