/** One POST to a webhook. */
import http, { type IncomingMessage } from "node:http";
import { NoReplyError, post } from "../../../base/net/post.ts";
import { DAY_MS } from "../../../base/units.ts";
import type { Post } from "./kinds.ts";

const MOST_REPLY_BYTES = 4096;

export interface TargetReply {
  readonly isAccepted: boolean;
  /** A description of the reply, which contains no secret. */
  readonly words: string;
  readonly status?: number | undefined;
  /** True if a retry in a moment may succeed. */
  readonly isTransient?: boolean;
  readonly retryAfterMs?: number | undefined;
}

async function startOf(response: IncomingMessage): Promise<string> {
  let text = "";
  for await (const chunk of response.setEncoding("utf8")) {
    text += chunk;
    if (text.length >= MOST_REPLY_BYTES) break;
  }
  return text;
}

/**
 * The wait that a receiver asks for: in the Retry-After header, as seconds or a date, or in the body, as Discord and
 * Telegram do.
 */
function retryAfterMs(header: string | undefined, body: string): number | undefined {
  const given = header?.trim() || /"retry_after"\s*:\s*([\d.]+)/.exec(body)?.[1] || "";
  const ms = /^[\d.]+$/.test(given) ? Number(given) * 1000 : Date.parse(given) - Date.now();
  return Number.isNaN(ms) ? undefined : Math.min(Math.max(Math.ceil(ms), 0), DAY_MS);
}

async function replyOf(response: IncomingMessage): Promise<TargetReply> {
  const { statusCode: status = 0, headers } = response;
  // The receiver's own status text and body are left out, because some receivers quote the secret URL.
  const words = `HTTP ${status} ${http.STATUS_CODES[status] ?? ""}`.trim();
  if (status >= 200 && status < 300) return { isAccepted: true, status, words };
  if (status < 400) return { isAccepted: false, status, words: `${words}; redirects are not followed` };
  const wait = retryAfterMs(headers["retry-after"], status === 429 ? await startOf(response) : "");
  return {
    isAccepted: false,
    status,
    words,
    isTransient: status >= 500 || [408, 429].includes(status),
    retryAfterMs: wait,
  };
}

export async function sendPost({ url, body, headers }: Post, timeoutMs: number): Promise<TargetReply> {
  try {
    return await post({ url, body, headers: { "content-type": "application/json", ...headers }, timeoutMs }, replyOf);
  } catch (error) {
    if (!(error instanceof NoReplyError)) throw error;
    return { isAccepted: false, words: error.message, isTransient: !error.isTimeout };
  }
}
