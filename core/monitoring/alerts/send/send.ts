import { CordwoodError } from "../../../base/errors.ts";
import { sha256 } from "../../../base/sha256.ts";
import { DEFAULT_TIMEOUT_MS, type Target } from "../../../settings/alerts.ts";
import { addressProblem } from "../../../settings/webhook-address.ts";
import { type Message, mailSubjectOf, messageText } from "../message.ts";
import { withTitle } from "../templated.ts";
import { sendPost, type TargetReply } from "./http.ts";
import { KINDS } from "./kinds.ts";
import { readSecret, type SecretLookup } from "./secrets.ts";

const GONE = "HTTP 410 Gone; nothing more is sent until its url or name changes";

export interface SendResult extends TargetReply {
  /** The hash of an address that has answered 410 Gone, and so is not tried again. */
  readonly gone?: string;
}

async function publish(message: Message, { topic, timeout = DEFAULT_TIMEOUT_MS }: Target): Promise<TargetReply> {
  if (!topic)
    throw new CordwoodError(
      "this sns target runs outside the stack, so it needs a topic: use the stack's AlertTopicArn output",
    );
  // SNS takes a subject of under 100 characters, and mail is safest in ASCII.
  const subject = mailSubjectOf(message)
    .replace(/[^ -~]/g, "?")
    .slice(0, 99);
  await (await import("../../../base/aws/sns.ts")).publish(topic, subject, messageText(message), timeout);
  return { isAccepted: true, words: "published" };
}

async function trySend(
  message: Message,
  target: Target,
  secretLookup: SecretLookup,
  gone?: string,
): Promise<SendResult> {
  if (target.type === "sns") return publish(message, target);
  if (target.type === "riemann") return (await import("./riemann.ts")).sendToRiemann(message, target, secretLookup);
  const { post: postOf } = KINDS[target.type];
  const timeoutMs = target.timeout ?? DEFAULT_TIMEOUT_MS;
  const url = await readSecret(target.url, secretLookup);
  const key = await readSecret(target.key, secretLookup);
  if (!postOf) return (await import("./smtp.ts")).sendMail(message, target, { url, password: key, timeoutMs });
  const post = postOf(message, { url, key, target }, Date.now());
  const problem = addressProblem(post.url, target.allow_http);
  if (problem) throw new CordwoodError(`its url ${problem}`);
  const hash = sha256(post.url);
  const reply = hash === gone ? undefined : await sendPost(post, timeoutMs);
  return reply && reply.status !== 410 ? reply : { isAccepted: false, status: 410, words: GONE, gone: hash };
}

/** Sends a message once, unless the hash of the target's address equals `gone`. A failure is returned, not thrown. */
export async function send(
  message: Message,
  target: Target,
  secretLookup: SecretLookup,
  gone?: string,
): Promise<SendResult> {
  try {
    return await trySend(withTitle(message, target), target, secretLookup, gone);
  } catch (error) {
    if (!(error instanceof CordwoodError)) throw error;
    return { isAccepted: false, words: error.message };
  }
}
