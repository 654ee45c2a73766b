/** What the steps of archiving a bucket's objects share. */
import { CordwoodError, failure } from "../../base/errors.ts";
import { escapeControlCharacters } from "../../base/text.ts";
import { plural } from "../../base/units.ts";
import type { BucketPrefix } from "../../storage/store/bucket-prefix.ts";
import type { S3Location } from "../../storage/store/location.ts";
import type { Store } from "../../storage/store/store.ts";
import type { LogOrigin, OriginChoices } from "../policy/origin.ts";
import type { LogPolicy } from "../policy/policy.ts";
import type { Exclusions } from "./exclusions.ts";
import { dateInKey, folderOf } from "./key-dates.ts";
import type { SourcePrefix } from "./listing.ts";
import { OtherArchives } from "./other-archives.ts";
import { archiveFoldersIn } from "./own-keys.ts";

const MAX_CAUSES = 20;
const MAX_OTHERS_NAMED = 10;

export interface ObjectOutcome {
  readonly url: string;
  /** Undefined for an object that is no log, or that a source excludes. */
  readonly policy: LogPolicy | undefined;
  /** `known` means that the archive had it already. */
  readonly outcome: "imported" | "known" | "empty" | "left out";
  /** The `exclude` setting that leaves the object out. */
  readonly excludedBy?: string;
  /** A large object is reported once for each of its archives. */
  readonly key?: string | undefined;
  readonly bytes?: number;
  /** The object's share of the archive's size. */
  readonly storedBytes?: number;
}

/** The settings and callbacks that differ between the three callers: the stack, `maintain` and `import`. */
export interface BucketJob {
  readonly store: Store;
  /** No object is begun after this time. */
  readonly deadlineMs: number;
  readonly failures: Failures;
  readonly chosen?: OriginChoices | undefined;
  readonly excluding: Exclusions;
  /** Set if objects are to be taken again when an archive of theirs is lost. */
  readonly isLost?: ((archiveKey: string) => Promise<boolean>) | undefined;
  openBucket(location: S3Location): Promise<Store>;
  policyFor(origin: LogOrigin): LogPolicy;
  /** The key of `ip_hash`. */
  readonly redactionKey?: (() => Buffer) | undefined;
  onObject(outcome: ObjectOutcome): void;
}

/** Throws when the prefix is the archive itself. */
export async function openPrefix(
  { store, openBucket }: Pick<BucketJob, "store" | "openBucket">,
  source: BucketPrefix,
): Promise<SourcePrefix> {
  const { bucket, prefix } = source;
  const archiveFolders = archiveFoldersIn(source, store.capabilities.policyScope);
  const objects = await openBucket({ kind: "s3", bucket, prefix: folderOf(prefix) });
  return { bucket, prefix, archiveFolders, objects, otherArchives: new OtherArchives(objects, source) };
}

interface Failed {
  readonly url: string;
  readonly cause: CordwoodError;
  /** The other objects that failed for this cause: the first few by name, and the rest by their folders. */
  readonly named: string[];
  readonly countsByFolder: Map<string, number>;
  otherCount: number;
}

/** Folders are named up to their dates, so that years of objects make one entry. */
function whereabouts({ named, countsByFolder }: Failed): string[] {
  const folders = [...countsByFolder].map(([folder, count]) => `${count} more under ${folder}`);
  const rest = folders.length > MAX_OTHERS_NAMED ? [`more in ${folders.length - MAX_OTHERS_NAMED} other folders`] : [];
  return [...named, ...folders.slice(0, MAX_OTHERS_NAMED), ...rest];
}

/** Counts failures by their cause, so that a year of frozen objects makes one message. */
export class Failures {
  readonly #byCause = new Map<string, Failed>();

  add(url: string, cause: CordwoodError): void {
    const known = this.#byCause.get(cause.message);
    if (!known) {
      if (this.#byCause.size < MAX_CAUSES)
        this.#byCause.set(cause.message, { url, cause, named: [], countsByFolder: new Map(), otherCount: 0 });
    } else if (known.otherCount++ < MAX_OTHERS_NAMED) known.named.push(url);
    else {
      const folder = folderOf(dateInKey(url)?.series ?? url);
      known.countsByFolder.set(folder, (known.countsByFolder.get(folder) ?? 0) + 1);
    }
  }

  get all(): Array<{ readonly key: string; readonly error: CordwoodError }> {
    return [...this.#byCause.values()].map((failed) => {
      const { url, cause, otherCount } = failed;
      if (otherCount === 0) return { key: url, error: failure(`cannot archive ${url}`, cause) };
      const { message, advice } = failure(
        `cannot archive ${url}, nor ${plural(otherCount, "other object")} like it`,
        cause,
      );
      const others = escapeControlCharacters(whereabouts(failed).join(", "));
      return { key: url, error: new CordwoodError(`${message}. The others: ${others}`, { advice, cause }) };
    });
  }
}
