/** A log record of OpenTelemetry's JSON encoding, which has its attributes as lists of keys and typed values. */
import { aliases, CommonlyNamedFields } from "../../fields/common-names.ts";
import { JsonFields, type JsonObject } from "../../fields/json.ts";
import { LayeredFields } from "../../fields/layered.ts";
import { type Fields, OverlaidFields, typedValue, type Value } from "../../fields/values.ts";
import { otlpRecordsIn } from "../assembly/otlp.ts";
import type { JsonFormat } from "../format.ts";

const MAX_DEPTH = 8;
type NamedValue = readonly [string, Value];

const memberOf = (object: unknown, key: string): unknown => (object as JsonObject | null | undefined)?.[key];
const listOf = (list: unknown): unknown[] => (Array.isArray(list) ? list : []);

/** A 64-bit integer is written as a string. */
function scalarOf(typed: unknown): Value | undefined {
  const integer = memberOf(typed, "intValue");
  if (typeof integer === "string") return typedValue(integer);
  const others = ["stringValue", "doubleValue", "boolValue", "bytesValue"].map((key) => memberOf(typed, key));
  return [integer, ...others].find((value) => value !== undefined && value !== null) as Value | undefined;
}

/** The members of a map inside an attribute get dotted names. */
function attributesIn(list: unknown, prefix = "", depth = 0): NamedValue[] {
  return listOf(list).flatMap((attribute): NamedValue[] => {
    const key = memberOf(attribute, "key");
    const typed = memberOf(attribute, "value");
    if (typeof key !== "string" || depth > MAX_DEPTH) return [];
    const items = memberOf(memberOf(typed, "arrayValue"), "values");
    const value = items ? listOf(items).map((item) => scalarOf(item) ?? item) : scalarOf(typed);
    if (value !== undefined) return [[prefix + key, value]];
    return attributesIn(memberOf(memberOf(typed, "kvlistValue"), "values"), `${prefix}${key}.`, depth + 1);
  });
}

/** Of two attributes with one key, the one from the later list counts. */
const ATTRIBUTE_LISTS = ["resource.attributes", "scope.attributes", "body.kvlistValue.values", "attributes"];
const NAMES = { logger: aliases("scope.name"), user: aliases("enduser.id"), vhost: aliases("server.address") };

function otlpFields(record: Fields): Fields {
  const attributes = ATTRIBUTE_LISTS.flatMap((list) => attributesIn(record.get(list)));
  const message = scalarOf(record.get("body"));
  const added = new OverlaidFields(message === undefined ? attributes : [...attributes, ["message", message]]);
  return new CommonlyNamedFields(new LayeredFields(record, added), NAMES);
}

export const OTLP: JsonFormat = {
  name: "otlp",
  samples: [
    '{"timeUnixNano":"1772359200000000000","severityNumber":17,"body":{"stringValue":"charge failed"},"attributes":[{"key":"http.response.status_code","value":{"intValue":"502"}}],"resource":{"attributes":[{"key":"service.name","value":{"stringValue":"pay"}}]},"scope":{"name":"checkout"}}',
  ],
  keys: ["timeUnixNano", "observedTimeUnixNano", "stringValue"],
  read(line) {
    const [only, other] = otlpRecordsIn({ resourceLogs: line.get("resourceLogs") ?? line.get("resource_logs") });
    const record = only !== undefined && other === undefined ? new JsonFields(only) : line;
    const isRecord = ["timeUnixNano", "observedTimeUnixNano", "body.stringValue"].some(
      (key) => record.get(key) !== undefined,
    );
    return isRecord ? otlpFields(record) : undefined;
  },
};
