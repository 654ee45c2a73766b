/** Tokens that `openssl ts` makes, from good and bad authorities. */

import { X509Certificate } from "node:crypto";
import fs from "node:fs";
import { afterAll, expect, test } from "vitest";
import { sha256 } from "../../../core/base/sha256.ts";
import { requestToken } from "../../../core/storage/notary/authority.ts";
import { assertIsTrusted } from "../../../core/storage/notary/certificates.ts";
import { checkToken } from "../../../core/storage/notary/token.ts";
import { ISSUER, Pki, serveAuthority, TIME_STAMPING } from "../../support/authority.ts";
import { Sandbox } from "../../support/sandbox.ts";

const box = new Sandbox();
afterAll(() => box.remove());
const pki = new Pki(box);
const DIGEST = sha256("a statement");
const pem = (name) => box.read(`${name}.pem`);
pki.authority("tsa");
pki.authority("other");

async function request(answer, trusted = ["tsa-root"], status = 200) {
  const { url } = await serveAuthority(answer, status);
  return requestToken({ url, trusted: () => trusted.map(pem) }, DIGEST);
}

test("tokens are accepted from RSA and EC signers, with either kind of certificate id, and through an intermediate", async () => {
  pki.certificate("middle", [`${ISSUER},pathlen:0`], { issuer: "tsa-root" });
  pki.certificate("rsa", [TIME_STAMPING], { issuer: "middle", key: ["rsa:2048"] });
  const settings =
    "certs=middle.pem\nsigner_digest=sha512\ness_cert_id_alg=sha384\nclock_precision_digits=6\naccuracy=secs:1\nordering=yes\ntsa_name=yes";
  const tokens = [
    await request((query) => pki.reply("tsa", query, "ess_cert_id_alg=sha1")),
    await request((query) => pki.reply("tsa", query, "ess_cert_id_alg=sha256"), ["other-root", "tsa-root"]),
    await request((query) => pki.reply("rsa", query, settings)),
    await request((query) => pki.reply("rsa", query), ["middle"]),
  ];
  for (const token of tokens) expect(Date.now() - checkToken(token, { sha256: DIGEST })).toBeLessThan(60_000);
});

test("a token is accepted with status 201, and not with a redirect or an error", async () => {
  const withStatus = (status) => request((query) => pki.reply("tsa", query), ["tsa-root"], status);
  expect(Date.now() - checkToken(await withStatus(201), { sha256: DIGEST })).toBeLessThan(60_000);
  for (const status of [302, 400]) await expect(withStatus(status)).rejects.toThrow(`HTTP ${status}`);
});

test.each([
  ["a wrong authority", (query) => pki.reply("other", query), "no valid chain"],
  [
    "an authority that brings its own root",
    (query) => pki.reply("other", query, "certs=other-root.pem"),
    "no valid chain",
  ],
  ["another digest", () => pki.reply("tsa", pki.query(sha256("another"))), "another digest"],
  ["a signature with SHA-1", (query) => pki.reply("tsa", query, "signer_digest=sha1"), "not with SHA-256"],
  ["a rejection", (query) => pki.reply("tsa", query, "digests=sha512"), "rejected the request"],
  ["a web page", () => Buffer.from("<html>Sign in</html>"), "not a well-formed"],
  ["an endless reply", () => Buffer.alloc(1_000_000), "larger than"],
])("%s is refused", async (_, answer, reason) => {
  await expect(request(answer)).rejects.toThrow(new RegExp(`^refused the token .*${reason}`));
});

test("a replay of a good token for the same digest is refused", async () => {
  const first = await request((query) => pki.reply("tsa", query));
  await expect(request(() => first)).rejects.toThrow("may be a replay");
});

test("a signer's issuer must be allowed to issue it, and a root's name alone is not enough", async () => {
  pki.certificate("leaf", ["basicConstraints=CA:false"], { issuer: "tsa-root" });
  pki.certificate("last", [`${ISSUER},pathlen:0`], { issuer: "tsa-root" });
  pki.certificate("too-deep", [ISSUER], { issuer: "last" });
  for (const issuer of ["leaf", "too-deep"]) {
    pki.certificate("below", [TIME_STAMPING], { issuer });
    box.write("chain.pem", pem(issuer) + pem("last"));
    await expect(request((query) => pki.reply("below", query, "certs=chain.pem"))).rejects.toThrow("no valid chain");
  }
  fs.mkdirSync(box.path("twin"));
  const twin = new Pki(new Sandbox({}, box.path("twin")));
  twin.authority("tsa");
  await expect(request((query) => twin.reply("tsa", query))).rejects.toThrow("no valid chain");
});

test("a certificate must be in date at the token's time, which need not be now", () => {
  pki.certificate("brief", [TIME_STAMPING], { issuer: "tsa-root", days: 1 });
  const [signer, root] = ["brief", "tsa-root"].map((name) => new X509Certificate(pem(name)));
  assertIsTrusted(signer, [], [root], Date.now());
  for (const days of [-1, 2]) {
    expect(() => assertIsTrusted(signer, [], [root], Date.now() + days * 86_400_000)).toThrow("no valid certificate");
  }
});

test.each([
  ["extendedKeyUsage=critical,serverAuth"],
  ["extendedKeyUsage=timeStamping"],
  [`${TIME_STAMPING},codeSigning`],
  ["basicConstraints=CA:false"],
])("a token signed under %s is refused", (extension) => {
  // `openssl ts` will not sign with such a certificate, so `openssl cms` signs a good token's content again.
  pki.certificate("server", [extension], { issuer: "tsa-root" });
  box.write("good.tsr", pki.reply("tsa", pki.query(DIGEST)));
  const good = pki.openssl(["ts", "-reply", "-in", "good.tsr", "-token_out"]);
  const content = pki.openssl(["cms", "-verify", "-noverify", "-inform", "DER"], good);
  const signedBy = (name) => {
    const signing = ["-signer", `${name}.pem`, "-inkey", `${name}.key`, "-cades", "-nodetach", "-binary"];
    const type = ["-econtent_type", "1.2.840.113549.1.9.16.1.4", "-outform", "DER"];
    box.write("token.der", pki.openssl(["cms", "-sign", ...signing, ...type], content));
    return pki.openssl(["ts", "-reply", "-in", "token.der", "-token_in"]);
  };
  const expected = { sha256: DIGEST, trusted: [pem("tsa-root")] };
  expect(checkToken(signedBy("tsa"), expected)).toBeGreaterThan(0);
  expect(() => checkToken(signedBy("server"), expected)).toThrow("purpose is not time stamping");
});
