import type { Labels } from "../../base/labels.ts";
import type { NameOrTemplate } from "../../settings/template-names.ts";

/** What a source or a command's flags say of a log. Each choice wins over the rules of `logs`. */
export interface OriginChoices {
  readonly host?: NameOrTemplate | undefined;
  readonly stream?: NameOrTemplate | undefined;
  readonly labels?: Labels | undefined;
  readonly timeZone?: string | undefined;
  readonly timeFormat?: string | undefined;
}

/** The logs that this host has. They are used to tell an imported copy of a log from one of the host's own logs. */
export interface HostLogs {
  /** The paths of the logs that logrotate's configs and the file sources name. */
  readonly own: ReadonlySet<string>;
  /** The paths of the logs on disk that the rules' patterns match. */
  readonly matched: readonly string[];
}

/** A file that is known only by its path, because a source or an import found it. */
export interface LooseFile {
  /**
   * The file's own path, then the path of any packed file that holds it. These paths supply a template's wildcards if
   * the log's path does not.
   */
  readonly paths: readonly [string, ...string[]];
  /** Other paths that certainly stand for the file or its log, such as a tar member's path from the root. */
  readonly aliases: readonly string[];
  /** Paths that the file may have had before it was moved into a folder of old logs. */
  readonly guessedPaths: readonly string[];
  /** True for a member at the top of a tar or a zip, whose name says nothing of the folder that it came from. */
  readonly hasNoFolder?: boolean | undefined;
  /** The day or the month in the file's path. */
  readonly nameDate: string | undefined;
  /** The default stream of a file that has this path on that host. */
  defaultStreamOf(path: string, host: string): string;
  /** Set for an import, which may bring a copy of a log from anywhere. */
  readonly hostLogs?: (() => HostLogs) | undefined;
}

/** Where lines come from. An input says nothing else about its lines; `policyFor` decides the rest. */
export interface LogOrigin {
  /**
   * The live log's path, or another source's name: `journal`, `journal:FOLDER`, `k8s.NAMESPACE`, `docker`,
   * `cloudwatch:GROUP`, `stdin` or an object's URL.
   */
  readonly log: string;
  readonly chosen?: OriginChoices | undefined;
  /** For lines that were not written on this host: what applies in place of its name and zone, if no rule says. */
  readonly defaults?: { readonly host: string; readonly timeZone: string } | undefined;
  readonly file?: LooseFile | undefined;
}
