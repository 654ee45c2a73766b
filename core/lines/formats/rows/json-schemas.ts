/** The rows for JSON logs whose keys have meanings of their own. */
import { aliases, asAddress, CommonlyNamedFields, inMs } from "../../fields/common-names.ts";
import { LayeredFields } from "../../fields/layered.ts";
import { type Fields, textOf } from "../../fields/values.ts";
import { byNames, type JsonFormat } from "../format.ts";
import { WEB_JSON_FORMATS } from "./http/json.ts";
import { OTLP } from "./otlp.ts";
import { postgresDetails } from "./postgres-message.ts";

const CLOUDTRAIL: JsonFormat = {
  name: "cloudtrail",
  samples: [
    '{"eventVersion":"1.09","userIdentity":{"type":"IAMUser","userName":"ann"},"eventTime":"2026-03-01T10:00:00Z","eventSource":"s3.amazonaws.com","eventName":"DeleteBucket","sourceIPAddress":"192.0.2.9"}',
  ],
  keys: ["eventName"],
  read: byNames(["eventName", "eventTime"], {
    user: aliases(`userIdentity.userName userIdentity.sessionContext.sessionIssuer.userName userIdentity.arn
      userIdentity.invokedBy userIdentity.principalId`),
    message: aliases("errorMessage"),
  }),
};

const ZEEK: JsonFormat = {
  name: "zeek-json",
  samples: [
    '{"ts":1772359200.317,"uid":"C1a2b3","id.orig_h":"192.0.2.9","id.resp_h":"10.0.0.5","id.resp_p":80,"proto":"tcp","duration":0.041,"resp_bytes":512}',
  ],
  keys: ["id.orig_h"],
  read: byNames([], {
    duration_ms: aliases("duration", inMs(1000)),
    bytes: aliases("response_body_len resp_bytes"),
    vhost: aliases("host server_name"),
  }),
};

const NEXTCLOUD: JsonFormat = {
  name: "nextcloud",
  samples: [
    '{"reqId":"r1","level":2,"time":"2026-03-01T10:00:00+00:00","remoteAddr":"192.0.2.9","user":"ann","app":"core","method":"POST","url":"/login","message":"Login failed"}',
  ],
  keys: ["reqId"],
  read: byNames(["reqId", "app", "remoteAddr"], { logger: aliases("app") }),
};

const MONGODB: JsonFormat = {
  name: "mongodb",
  samples: [
    '{"t":{"$date":"2026-03-01T10:00:00.317+00:00"},"s":"I",  "c":"COMMAND",  "id":51803,   "ctx":"conn7","msg":"Slow query","attr":{"ns":"shop.carts","remote":"192.0.2.9:50186","reslen":512,"durationMillis":141}}',
  ],
  keys: ["$date"],
  read: byNames(["t.$date", "ctx"], {
    ip: aliases("attr.remote attr.client", (value, fields) =>
      /[.:]/.test(textOf(value)) ? asAddress(value, fields) : undefined,
    ),
    user: aliases("attr.user attr.principalName"),
    duration_ms: aliases("attr.durationMillis", inMs(1)),
    bytes: aliases("attr.reslen"),
    logger: aliases("c"),
    thread: aliases("ctx"),
  }),
};

const POSTGRES_NAMES = { ip: aliases("remote_host"), database: aliases("dbname") };

const POSTGRES: JsonFormat = {
  name: "postgres-json",
  samples: [
    '{"timestamp":"2026-03-01 10:00:00.317 UTC","user":"ann","dbname":"shop","pid":31,"remote_host":"192.0.2.9","error_severity":"LOG","message":"duration: 141.251 ms  statement: select 1","backend_type":"client backend"}',
  ],
  keys: ["error_severity"],
  read(record) {
    const details = postgresDetails(textOf(record.get("message") ?? ""));
    return new CommonlyNamedFields(new LayeredFields(record, details), POSTGRES_NAMES);
  },
};

/** GELF puts an underscore before each field of the sender's own. */
const withoutUnderscores = (record: Fields): Fields => ({
  get: (name) => record.get(`_${name}`),
  names: () => record.names().flatMap((name) => (name.startsWith("_") ? name.slice(1) : [])),
});
const GELF_NAMES = { message: aliases("short_message") };

const GELF: JsonFormat = {
  name: "gelf",
  samples: [
    '{"version":"1.1","host":"web1","short_message":"charge failed","timestamp":1772359200.317,"level":3,"_status_code":502,"_order":41}',
  ],
  keys: ["short_message"],
  read: (record) => new CommonlyNamedFields(new LayeredFields(record, withoutUnderscores(record)), GELF_NAMES),
};

export const JSON_FORMATS: readonly JsonFormat[] = [
  ...WEB_JSON_FORMATS,
  CLOUDTRAIL,
  ZEEK,
  NEXTCLOUD,
  MONGODB,
  POSTGRES,
  GELF,
  OTLP,
];
