/** Sends events to a Riemann target over one TCP or TLS connection, and waits for the acknowledgement. */
import { X509Certificate } from "node:crypto";
import { once } from "node:events";
import net from "node:net";
import tls from "node:tls";
import { CordwoodError, errorCode, withErrorContext } from "../../../base/errors.ts";
import { defaultCertificates } from "../../../base/net/certificates.ts";
import { formatExactDuration, HOUR_MS } from "../../../base/units.ts";
import { DEFAULT_TIMEOUT_MS, type Target } from "../../../settings/alerts.ts";
import { parseRiemannAddress, type RiemannAddress } from "../../../settings/riemann-address.ts";
import { toSafeLine } from "../../../storage/reports/report.ts";
import type { TargetReply } from "./http.ts";
import { decodeReply, encodeFrame, type RiemannEvent } from "./riemann-protocol.ts";
import { readPem, readSecret, type SecretLookup } from "./secrets.ts";

/** Long enough for two hourly reports to be lost. */
const DEFAULT_TTL_MS = 3 * HOUR_MS;

/** An event before the target's own `tags` and `ttl` are applied. */
export type EventDraft = Omit<RiemannEvent, "ttlMs"> & { readonly ttlMs?: number | undefined };

async function secureContextOf(target: Target, secretLookup: SecretLookup): Promise<tls.SecureContext> {
  const [ca, cert, key] = await Promise.all(
    [target.ca, target.client_cert, target.client_key].map((source) => readPem(source, secretLookup)),
  );
  // Node ignores an authority that it cannot parse, and the server's certificate would then get the blame.
  if (ca) withErrorContext("its ca is not a certificate", () => new X509Certificate(ca));
  const authorities = ca ?? defaultCertificates();
  return withErrorContext("its client_cert and client_key must be a certificate and its key, with no passphrase", () =>
    tls.createSecureContext({ ca: authorities, cert, key }),
  );
}

function connect({ host, port }: RiemannAddress, secureContext: tls.SecureContext | undefined): net.Socket {
  if (!secureContext) return net.connect({ host, port });
  return tls.connect({ host, port, secureContext, servername: net.isIP(host) ? undefined : host });
}

async function exchange(socket: net.Socket, frame: Buffer): Promise<TargetReply> {
  // Nothing is written until the server's certificate has been accepted.
  await once(socket, socket instanceof tls.TLSSocket ? "secureConnect" : "connect");
  socket.write(frame);
  let received = Buffer.alloc(0);
  for await (const chunk of socket) {
    received = Buffer.concat([received, chunk]);
    const reply = decodeReply(received);
    if (reply?.isOk) return { isAccepted: true, words: "accepted" };
    if (reply) return { isAccepted: false, words: `Riemann refused the events: ${toSafeLine(reply.error, 200)}` };
  }
  const words = "the server hung up without a reply; check whether it needs tls:// and a client certificate";
  return { isAccepted: false, words, isTransient: true };
}

async function trySend(
  drafts: readonly EventDraft[],
  target: Target,
  secretLookup: SecretLookup,
): Promise<TargetReply> {
  const { ttl = DEFAULT_TTL_MS, tags = [], timeout = DEFAULT_TIMEOUT_MS } = target;
  const address = parseRiemannAddress(await readSecret(target.url, secretLookup), target);
  if (typeof address === "string") throw new CordwoodError(`its url ${address}`);
  const frame = encodeFrame(
    drafts.map((draft) => ({ ...draft, ttlMs: draft.ttlMs ?? ttl, tags: ["cordwood", ...draft.tags, ...tags] })),
  );
  const socket = connect(address, address.isTls ? await secureContextOf(target, secretLookup) : undefined);
  const giveUp = (): void => void socket.destroy(new CordwoodError(`no reply within ${formatExactDuration(timeout)}`));
  const timer = setTimeout(giveUp, timeout);
  try {
    return await exchange(socket, frame);
  } finally {
    clearTimeout(timer);
    socket.destroy();
  }
}

/** Tries once. A failure is returned, not thrown. With no events, it only checks that the server answers. */
export async function sendEvents(
  drafts: readonly EventDraft[],
  target: Target,
  secretLookup: SecretLookup,
): Promise<TargetReply> {
  try {
    return await trySend(drafts, target, secretLookup);
  } catch (error) {
    if (error instanceof CordwoodError) return { isAccepted: false, words: error.message };
    const code = errorCode(error);
    if (code === undefined) throw error;
    const isAboutTls = /CERT|SSL|TLS|SIGNATURE/.test(code);
    const advice = isAboutTls ? "; check url, ca, client_cert and client_key" : "";
    return { isAccepted: false, words: `cannot connect (${code})${advice}`, isTransient: !isAboutTls };
  }
}
