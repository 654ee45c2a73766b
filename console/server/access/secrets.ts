import { createHash, randomBytes, timingSafeEqual } from "node:crypto";

export const newSecret = (): string => randomBytes(24).toString("base64url");

const digestOf = (text: string): Buffer => createHash("sha256").update(text).digest();

/** Takes the same time however much of a guess is right. */
export const isSameSecret = (given: string, secret: string): boolean =>
  timingSafeEqual(digestOf(given), digestOf(secret));
