import { objectUrl } from "../../storage/store/bucket-prefix.ts";
import type { HostLogs, LogOrigin, OriginChoices } from "../policy/origin.ts";
import { dateInKey } from "./key-dates.ts";
import { namesOfObject } from "./layouts.ts";

/** No object is a host's own log, so one that looks like a copy of a protected log gets that log's protection. */
const NO_HOST_LOGS: HostLogs = { own: new Set(), matched: [] };

/** Undefined for an object that is no log. AWS and the shippers write UTC, whatever the zone of the machine that reads. */
export function originOfObject(bucket: string, key: string, chosen?: OriginChoices): LogOrigin | undefined {
  const names = namesOfObject(bucket, key);
  if (!names) return undefined;
  const log = objectUrl(bucket, key);
  return {
    log,
    chosen,
    defaults: { host: names.host, timeZone: "UTC" },
    file: {
      paths: [log],
      aliases: [],
      guessedPaths: [],
      nameDate: dateInKey(key)?.day,
      defaultStreamOf: () => names.stream,
      hostLogs: () => NO_HOST_LOGS,
    },
  };
}
