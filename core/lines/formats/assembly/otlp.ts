import { type JsonObject, parseObject } from "../../fields/json.ts";

function objectsAt(parent: JsonObject, ...spellings: string[]): JsonObject[] {
  const list = spellings.map((key) => parent[key]).find(Array.isArray) ?? [];
  return list.filter((item) => typeof item === "object" && item !== null);
}

/** The log records in a batch of OTLP JSON, each as JSON with the resource and the scope that it belongs to. */
export function otlpRecordsIn(batch: JsonObject): string[] {
  return objectsAt(batch, "resourceLogs", "resource_logs").flatMap((ofResource) =>
    objectsAt(ofResource, "scopeLogs", "scope_logs").flatMap((ofScope) =>
      objectsAt(ofScope, "logRecords", "log_records").map((record) =>
        JSON.stringify({ ...record, resource: ofResource.resource, scope: ofScope.scope }),
      ),
    ),
  );
}

/**
 * Gives a line for each record of a batch. A batch that cannot be parsed, or has at most one record, stays the line that
 * it is. The batch and the lines are Latin-1 text, one character to a byte.
 */
export function recordsOfOtlpBatch(batch: string): string[] {
  const records = otlpRecordsIn(parseObject(Buffer.from(batch, "latin1").toString()) ?? {});
  return records.length > 1 ? records.map((record) => Buffer.from(record).toString("latin1")) : [batch];
}
