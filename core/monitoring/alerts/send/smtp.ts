/** Sends one message as plain-text mail. */
import querystring from "node:querystring";
import { createTransport } from "nodemailer";
import { CordwoodError, errorCode } from "../../../base/errors.ts";
import { defaultCertificates } from "../../../base/net/certificates.ts";
import type { Target } from "../../../settings/alerts.ts";
import { isLoopback, mailServerProblem } from "../../../settings/webhook-address.ts";
import { type Message, mailSubjectOf, messageText } from "../message.ts";
import type { TargetReply } from "./http.ts";

/** The server's own words are left out, because they may quote what was sent to log in. */
function replyToError(error: unknown): TargetReply {
  const code = errorCode(error);
  if (code === undefined) throw error;
  const { responseCode } = error as { responseCode?: number };
  const causes: Record<string, string> = {
    EAUTH: "the server refused the user or the password",
    EENVELOPE: "the server refused the sender or the recipients",
    ETLS: "the server would not start TLS",
    ETIMEDOUT: "no reply in time",
  };
  const cause =
    causes[code] ?? (responseCode ? "the server refused the mail" : `cannot connect (${(error as Error).message})`);
  const words = responseCode ? `SMTP ${responseCode}: ${cause}` : cause;
  return { isAccepted: false, words, isTransient: responseCode === undefined || responseCode < 500 };
}

/** `url` is smtp://USER@HOST:PORT or smtps://..., and `password` is empty if the URL has it or none is needed. */
export async function sendMail(
  message: Message,
  target: Target,
  { url, password, timeoutMs }: { readonly url: string; readonly password: string; readonly timeoutMs: number },
): Promise<TargetReply> {
  const problem = mailServerProblem(url);
  if (problem) throw new CordwoodError(`its url ${problem}`);
  const server = new URL(url);
  const secure = server.protocol === "smtps:";
  const isLocal = isLoopback(server.hostname);
  const user = querystring.unescape(server.username);
  const pass = password || querystring.unescape(server.password);
  const transport = createTransport({
    host: server.hostname.replace(/^\[|\]$/g, ""),
    port: Number(server.port) || (secure ? 465 : isLocal ? 25 : 587),
    secure,
    // A relay on this machine usually has a certificate that nobody signed, and nothing crosses a network.
    ...(isLocal ? { ignoreTLS: true } : { requireTLS: !target.allow_plaintext }),
    ...(user && { auth: { user, pass } }),
    tls: { ca: defaultCertificates() },
    dnsTimeout: timeoutMs,
    connectionTimeout: timeoutMs,
    greetingTimeout: timeoutMs,
    socketTimeout: timeoutMs,
  });
  try {
    const { from, to } = target;
    // The same id on every retry lets a mailbox drop a second copy.
    const sent = await transport.sendMail({
      from,
      to,
      messageId: `<${message.id}@cordwood>`,
      headers: { "Auto-Submitted": "auto-generated" },
      subject: mailSubjectOf(message),
      text: messageText(message),
    });
    const refused = sent.rejected.length > 0 ? `; the server refused ${sent.rejected.join(", ")}` : "";
    return { isAccepted: true, words: `mailed${refused}` };
  } catch (error) {
    return replyToError(error);
  } finally {
    transport.close();
  }
}
