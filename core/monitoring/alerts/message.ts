/** The message that is sent for a group of alerts, and its text. */
import * as z from "zod/mini";
import { adviceOf, RULE_NAMES, RULES, SEVERITIES, severityOf } from "../../base/conditions.ts";
import { plural } from "../../base/units.ts";
import { toSafeLine } from "../../storage/reports/report.ts";
import { type Alert, contentRuleOf } from "./ledger.ts";

const MOST_LISTED = 20;
const WAS = "was: ";
export const MOST_ADVICE_CHARACTERS = 600;

/** Every string in a message has been escaped to one line and truncated. */
export const messageSchema = z.object({
  /** The same on every retry, so that a receiver can drop duplicates. */
  id: z.string(),
  status: z.enum(["firing", "reminder", "resolved"]),
  rule: z.enum(RULE_NAMES),
  severity: z.enum(SEVERITIES),
  /** The name of the rule on content that raised the alerts. */
  contentRule: z.optional(z.string()),
  /** The title and the advice of the alerts, if they are not the rule's. */
  ruleTitle: z.optional(z.string()),
  advice: z.optional(z.string()),
  /** The command that shows all the rows of a rule on content. */
  rowsCommand: z.optional(z.string()),
  /** The id of the first message that was sent about these alerts. */
  incident: z.string(),
  atMs: z.number(),
  count: z.number(),
  hostCount: z.number(),
  alerts: z.array(
    z.object({
      id: z.string(),
      host: z.optional(z.string()),
      stream: z.optional(z.string()),
      subject: z.string(),
      detail: z.string(),
      since: z.string(),
      /** Set if the message has several rows of a query, each with a command of its own. */
      advice: z.optional(z.string()),
    }),
  ),
});

/** `title` is one target's own headline. It is made just before sending, and never stored. */
export type Message = z.output<typeof messageSchema> & { readonly title?: string };

export function composeMessage(
  frame: Pick<Message, "id" | "status" | "incident" | "atMs">,
  alerts: readonly [Alert, ...Alert[]],
  listsAll = false,
): Message {
  const { advice, ruleTitle, rowsCommand } = alerts[0];
  const contentRule = contentRuleOf(alerts[0]);
  // The alerts of one rule on content differ only in the row and the times of their command.
  const isShared = advice !== undefined && (contentRule || alerts.every((alert) => alert.advice === advice));
  const hasRows = rowsCommand !== undefined && alerts.length > 1;
  const safeAdvice = (text: string | undefined): string | undefined => text && toSafeLine(text, MOST_ADVICE_CHARACTERS);
  // A row's values are those of its last firing, and no longer hold.
  const was = contentRule && frame.status === "resolved" ? WAS : "";
  return {
    ...frame,
    rule: alerts[0].rule,
    severity: severityOf(alerts[0]),
    contentRule: contentRule && toSafeLine(contentRule, 60),
    ruleTitle,
    advice: isShared ? `${hasRows ? "Start with the first row. " : ""}${safeAdvice(advice)}` : undefined,
    rowsCommand: safeAdvice(rowsCommand),
    count: alerts.reduce((sum, { unlistedRows = 1 }) => sum + unlistedRows, 0),
    hostCount: new Set(alerts.flatMap(({ host }) => host ?? [])).size,
    alerts: alerts
      .slice(0, listsAll ? undefined : MOST_LISTED)
      .map(({ id, host, stream, hasOtherStreams, subject, detail, firedMs, advice: own }) => ({
        id,
        host: host && toSafeLine(host, 100),
        stream: stream && !hasOtherStreams ? toSafeLine(stream, 100) : undefined,
        subject: toSafeLine(subject),
        detail: toSafeLine(was + detail),
        since: new Date(firedMs).toISOString(),
        advice: hasRows && !was ? safeAdvice(own) : undefined,
      })),
  };
}

export const ruleTitleOf = ({ rule, ruleTitle }: Message): string => ruleTitle ?? RULES[rule].title;

/** An alert's detail in a text. The JSON of a built-in rule has the same detail when it fires and when it resolves. */
export const detailText = ({ status, contentRule }: Message, detail: string): string =>
  status === "resolved" && !contentRule ? WAS + detail : detail;

export function headlineOf(message: Message): string {
  const { status, severity, contentRule, count, hostCount, alerts, title } = message;
  if (title) return title;
  const label = { firing: severity, reminder: `still ${severity}`, resolved: "resolved" }[status];
  const hosts = hostCount > 1 ? plural(hostCount, "host") : alerts[0]?.host;
  const place = contentRule && alerts.some(({ host }) => !host) ? undefined : hosts;
  const name = contentRule ? ` (${contentRule}${count > 1 ? `, ${plural(count, "row")}` : ""})` : "";
  return `[${label.toUpperCase()}] ${ruleTitleOf(message)}${name}${place ? `: ${place}` : ""}`;
}

/** The lines below the headline. */
export function linesOf(message: Message): string[] {
  const { status, count, hostCount, alerts } = message;
  const seeRows = message.rowsCommand ? `; see all rows with: ${message.rowsCommand}` : "";
  const seeRest = message.contentRule ? seeRows : '; see "cordwood status --fleet"';
  return [
    ...alerts.map(({ host, detail }) => `${host && hostCount > 1 ? `${host}: ` : ""}${detailText(message, detail)}`),
    ...(count > alerts.length ? [`and ${count - alerts.length} more${seeRest}`] : []),
    ...(status === "resolved" ? [] : [`What to do: ${adviceOf(message)}`]),
  ];
}

/** The subject of a mail. */
export function mailSubjectOf(message: Message): string {
  return message.title || `Cordwood ${headlineOf(message)}`;
}

export function messageText(message: Message): string {
  return [headlineOf(message), ...linesOf(message)].join("\n");
}

/** Renders the message, listing only as many of its alerts as fit into `mostBytes`. */
export function renderWithinLimit(message: Message, mostBytes: number, render: (message: Message) => string): string {
  const text = render(message);
  if (Buffer.byteLength(text) <= mostBytes || message.alerts.length <= 1) return text;
  return renderWithinLimit({ ...message, alerts: message.alerts.slice(0, -1) }, mostBytes, render);
}
