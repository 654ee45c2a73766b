/**
 * The zone that `date` uses on this host, found as libc finds it (tzset(3)). `Intl` is no help: it knows neither
 * POSIX rules nor paths in TZ, it trusts the name of a link, and loading it costs 8 MB and 15 ms.
 */
import fs from "node:fs";
import { join, relative, resolve } from "node:path";
import { unless } from "../../core/base/errors.ts";
import { parsePosixZone } from "../../core/lines/timestamps/posix-zone.ts";

const UNREADABLE = ["ENOENT", "ENOTDIR", "EISDIR", "EACCES", "ELOOP", "ENAMETOOLONG"];
const REGIONS = "Africa America Antarctica Asia Atlantic Australia Europe Indian Pacific".split(" ");
const MAX_ZONE_FILE_BYTES = 1 << 20;

function readZoneFile(path: string): Buffer | undefined {
  const stats = unless(UNREADABLE, () => fs.statSync(path));
  if (!stats?.isFile() || stats.size > MAX_ZONE_FILE_BYTES) return undefined;
  const content = unless(UNREADABLE, () => fs.readFileSync(path));
  return content?.toString("latin1", 0, 4) === "TZif" ? content : undefined;
}

/** A zone file ends with the POSIX rule for the times after its last transition (RFC 9636). */
function ruleIn(content: Buffer): string {
  return content.toString("latin1").split("\n").at(-2) ?? "";
}

/**
 * A file that is mounted over a link really replaces the link's target, which then holds another zone than its name
 * says.
 */
function isMountedOver(realPath: string): boolean {
  return (
    unless(UNREADABLE, () => fs.readFileSync("/proc/self/mountinfo", "latin1"))?.includes(` ${realPath} `) ?? false
  );
}

/** The name of another file in the zone database with the same content. A name also gives the zone's history. */
function nameOfCopy(content: Buffer, realPath: string, database: string): string | undefined {
  const namesIn = (region: string): string[] =>
    (unless(UNREADABLE, () => fs.readdirSync(join(database, region), { recursive: true, encoding: "utf8" })) ?? [])
      .map((city) => `${region}/${city}`)
      .sort();
  return REGIONS.flatMap(namesIn).find((name) => {
    const path = join(database, name);
    return path !== realPath && fs.lstatSync(path).size === content.length && readZoneFile(path)?.equals(content);
  });
}

function zoneOfFile(path: string, database: string): string | undefined {
  const content = readZoneFile(path);
  if (!content) return undefined;
  const rule = ruleIn(content);
  const realPath = fs.realpathSync.native(path);
  if (rule === "UTC0") return "UTC";
  // The name that the user chose is kept where there is one, though it may be a link to a zone of another name.
  const chosenPath = resolve(path, "..", path.startsWith(database) ? path : (readLink(path) ?? path));
  const name = [chosenPath, realPath]
    .map((candidate) => (candidate.startsWith(database) ? relative(database, candidate) : candidate))
    .map((candidate) => candidate.replace(/^.*zoneinfo\//, "").replace(/^(posix|right)\//, ""))
    .find((candidate) => /^[A-Z][\w/+-]+$/.test(candidate));
  // Copying a zone file onto /etc/localtime also writes through the link, which in an image points at UTC.
  if (name && !/UTC$/.test(name) && !isMountedOver(realPath)) return name;
  return nameOfCopy(content, realPath, database) ?? (parsePosixZone(rule) && rule);
}

function readLink(path: string): string | undefined {
  return unless(["EINVAL"], () => fs.readlinkSync(path));
}

/** An IANA name, or a POSIX rule when the zone has no name. Like libc, falls back on UTC. */
export function hostTimeZone({ TZ, TZDIR }: NodeJS.ProcessEnv = process.env, localtime = "/etc/localtime"): string {
  const database = TZDIR || "/usr/share/zoneinfo";
  const setting = TZ?.replace(/^:/, "") ?? localtime;
  if (/^(UTC0?)?$/.test(setting)) return "UTC";
  return zoneOfFile(resolve(database, setting), database) ?? (parsePosixZone(setting) ? setting : "UTC");
}
