/** Applies a target's own `title` and `body` to a message. */
import { adviceOf } from "../../base/conditions.ts";
import { type BoundTemplate, renderBound, valuesOf } from "../../lines/template/bound.ts";
import { inJson } from "../../lines/template/escapes.ts";
import type { TemplateValues } from "../../lines/template/scope.ts";
import type { Target } from "../../settings/alerts.ts";
import type { ALERT_TEMPLATE_NAMES } from "../../settings/template-names.ts";
import { toSafeLine } from "../../storage/reports/report.ts";
import { headlineOf, linesOf, type Message, messageText, renderWithinLimit } from "./message.ts";

const MAX_TITLE_LENGTH = 250;

function alertValues(message: Message): TemplateValues {
  const { status, severity, rule, id, incident, atMs, count, hostCount, alerts } = message;
  const [first] = alerts;
  const listed = (key: "host" | "stream"): string => [...new Set(alerts.flatMap((each) => each[key] ?? []))].join(", ");
  return valuesOf({
    STATUS: status,
    SEVERITY: severity,
    RULE: rule,
    ID: id,
    INCIDENT: incident,
    TITLE: headlineOf(message),
    MESSAGE: linesOf(message).join("\n"),
    TEXT: messageText(message),
    ADVICE: adviceOf(message),
    ISODATE: new Date(atMs).toISOString(),
    HOST: listed("host"),
    STREAM: listed("stream"),
    SUBJECT: first?.subject,
    DETAIL: first?.detail,
    SINCE: first?.since,
    COUNT: count,
    HOST_COUNT: hostCount,
    ALERTS: alerts,
  } satisfies Record<(typeof ALERT_TEMPLATE_NAMES)[number], unknown>);
}

/** The title is one line of plain text. Each type of target escapes it as it does the usual headline. */
export function withTitle(message: Message, { title }: Target): Message {
  if (!title) return message;
  return { ...message, title: toSafeLine(renderBound(title, alertValues(message)).trim(), MAX_TITLE_LENGTH) };
}

/** `escapeText` keeps a value from being read as the receiver's markup. */
export function renderBody(
  body: BoundTemplate,
  message: Message,
  mostBytes: number,
  escapeText?: (text: string) => string,
): string {
  return renderWithinLimit(message, mostBytes, (each) => renderBound(body, alertValues(each), inJson(escapeText)));
}
