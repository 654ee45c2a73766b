/**
 * How each type of target formats a message. Names in a message are untrusted, so every format keeps them as plain
 * text.
 */
import { createHmac } from "node:crypto";
import { adviceOf } from "../../../base/conditions.ts";
import type { Target, TargetType } from "../../../settings/alerts.ts";
import { headlineOf, linesOf, type Message, messageText, renderWithinLimit } from "../message.ts";
import { renderBody } from "../templated.ts";

/** A target's settings, with its secrets read. A secret that the target does not have is an empty string. */
interface Endpoint {
  readonly url: string;
  readonly key: string;
  readonly target: Target;
}

export interface Post {
  readonly url: string;
  readonly body: string;
  readonly headers?: Readonly<Record<string, string>>;
}

interface Kind {
  /**
   * True if the receiver keeps an incident open for each group of alerts. The incident must stay open while any of them
   * fires.
   */
  readonly hasIncidents?: true;
  /**
   * True if the receiver keeps a state for each alert. Its messages list every alert, and no rate limit applies, because
   * a delayed resolution would overwrite the state of a newer alert.
   */
  readonly tracksEachAlert?: true;
  /** Absent for SMTP, Riemann and SNS, which are not webhooks. */
  post?(message: Message, endpoint: Endpoint, nowMs: number): Post;
}

const MOST_BODY_BYTES = 19_000;

/** A user's own body may lack the fields that turn mentions off, so a zero-width space goes after each `@`. */
const withoutMentions = (text: string): string => text.replaceAll("@", "@\u200b");

function eventOf(message: Message): string {
  const { id, status, rule, severity, count, hostCount, alerts, atMs, rowsCommand } = message;
  const advice = adviceOf(message);
  const data = {
    id,
    status,
    rule,
    severity,
    title: headlineOf(message),
    advice,
    rowsCommand,
    count,
    hostCount,
    alerts,
  };
  return JSON.stringify({ type: `alert.${status}`, timestamp: new Date(atMs).toISOString(), data });
}

/**
 * Signs a message as Standard Webhooks specifies. A key that starts with `whsec_` is base64, and any other is used as
 * written.
 */
function webhook(message: Message, { url, key, target }: Endpoint, nowMs: number): Post {
  const body = target.body
    ? renderBody(target.body, message, MOST_BODY_BYTES)
    : renderWithinLimit(message, MOST_BODY_BYTES, eventOf);
  const timestamp = String(Math.floor(nowMs / 1000));
  const secret = key.startsWith("whsec_") ? Buffer.from(key.slice("whsec_".length), "base64") : key;
  const signature = createHmac("sha256", secret).update(`${message.id}.${timestamp}.${body}`).digest("base64");
  const signed = key ? { "webhook-signature": `v1,${signature}` } : undefined;
  return { url, body, headers: { "webhook-id": message.id, "webhook-timestamp": timestamp, ...signed } };
}

function slack(message: Message, { url, target }: Endpoint): Post {
  const escaped = (text: string): string =>
    text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
  if (target.body)
    return { url, body: renderBody(target.body, message, 3000, (text) => withoutMentions(escaped(text))) };
  const text = renderWithinLimit(message, 3000, (each) => escaped(messageText(each))).slice(0, 3000);
  const blocks = [{ type: "section", text: { type: "plain_text", text, emoji: false } }];
  const plain = { mrkdwn: false, link_names: false, unfurl_links: false, unfurl_media: false };
  return { url, body: JSON.stringify({ text: escaped(headlineOf(message)), blocks, ...plain }) };
}

function discord(message: Message, { url, target }: Endpoint): Post {
  const escaped = (text: string): string => text.replace(/[\\*_~`|<>[\]#@]|^-/gm, "\\$&");
  if (target.body)
    return { url, body: renderBody(target.body, message, 2000, (text) => withoutMentions(escaped(text))) };
  const content = renderWithinLimit(message, 2000, (each) => escaped(messageText(each)));
  const suppressEmbeds = 4;
  return { url, body: JSON.stringify({ content, allowed_mentions: { parse: [] }, flags: suppressEmbeds }) };
}

/** A TextRun, unlike a TextBlock, is not read as Markdown. */
function teams(message: Message, { url }: Endpoint): Post {
  const line = (text: string, at: number): object => ({
    type: "RichTextBlock",
    inlines: [{ type: "TextRun", text, weight: at === 0 ? "Bolder" : "Default" }],
  });
  const card = (each: Message): string => {
    const content = { type: "AdaptiveCard", version: "1.4", body: messageText(each).split("\n").map(line) };
    const attachments = [{ contentType: "application/vnd.microsoft.card.adaptive", content }];
    return JSON.stringify({ type: "message", attachments });
  };
  return { url, body: renderWithinLimit(message, 20_000, card) };
}

/** The message is sent as preformatted text, in which Telegram does not look for mentions, commands or links. */
function telegram(message: Message, { url, key, target }: Endpoint): Post {
  const text = renderWithinLimit(message, 4096, messageText);
  const plain = {
    entities: [{ type: "pre", offset: 0, length: text.length }],
    link_preview_options: { is_disabled: true },
  };
  return {
    url: `${(url || "https://api.telegram.org").replace(/\/+$/, "")}/bot${key}/sendMessage`,
    body: JSON.stringify({ chat_id: target.chat_id, text, ...plain }),
  };
}

function pagerduty(message: Message, { url, key }: Endpoint): Post {
  const { status, incident, severity, rule, hostCount, alerts } = message;
  const payload = {
    summary: `${headlineOf(message)}: ${alerts[0]?.detail}`,
    source: (hostCount === 1 && alerts[0]?.host) || "cordwood",
    severity,
    class: rule,
    custom_details: { lines: linesOf(message) },
  };
  const action = status === "resolved" ? { event_action: "resolve" } : { event_action: "trigger", payload };
  return {
    url: url || "https://events.pagerduty.com/v2/enqueue",
    body: JSON.stringify({ routing_key: key, dedup_key: incident, ...action }),
  };
}

export const KINDS: Readonly<Record<TargetType, Kind>> = {
  webhook: { post: webhook },
  slack: { post: slack },
  discord: { post: discord },
  teams: { post: teams },
  telegram: { post: telegram },
  pagerduty: { post: pagerduty, hasIncidents: true },
  smtp: {},
  riemann: { tracksEachAlert: true },
  sns: {},
};
