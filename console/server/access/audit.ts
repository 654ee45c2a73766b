/** The record of who asked what. docs/guides/team-console.md lists its events. */
import type { Visitor } from "./gate.ts";

type AuditEvent = "signed-in" | "sign-in-failed" | "signed-out" | "session-ended" | "asked" | "refused";

export type AuditLog = (event: AuditEvent, who: Pick<Visitor, "id" | "name"> | undefined, facts?: object) => void;

/** The fields of a request that say what was asked for. Others, such as a line's text, stay out of the record. */
const ASKED = ["query", "since", "until", "hosts", "labels", "kind", "format", "key", "scope", "keys", "speed"];

export function askedIn(request: unknown): object {
  return Object.fromEntries(Object.entries(request ?? {}).filter(([name]) => ASKED.includes(name)));
}

export function auditLogTo(write: (row: object) => void): AuditLog {
  return (event, who, facts) =>
    write({ time: new Date().toISOString(), event, user: who?.name, id: who?.id, ...facts });
}
