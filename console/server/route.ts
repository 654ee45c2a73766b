/** A route is `POST /api/NAME`: a schema for its body, and its work. */
import type { Context as Call } from "hono";
import * as z from "zod/mini";
import { UsageError } from "../../core/base/errors.ts";
import { formatSize } from "../../core/base/units.ts";
import type { RequestJob } from "./job.ts";
import { Refusal } from "./refusal.ts";

const MAX_REQUEST_BYTES = 1 << 20;
export const NO_BODY = z.object({});

export const upTo = (most: number): z.ZodMiniNumber<number> => z.int().check(z.minimum(1), z.maximum(most));

const ADVICE = "docs/reference/console.md describes each request.";

function checkSize(bytes: number): void {
  if (bytes > MAX_REQUEST_BYTES)
    throw new Refusal(413, `the request is larger than the limit of ${formatSize(MAX_REQUEST_BYTES)}`);
}

/** Hono's own limit fails on Node for a body whose length is not stated, unless Hono may replace the global `Request`. */
export async function readBody({ req }: Call): Promise<string> {
  checkSize(Number(req.header("content-length") ?? 0));
  const chunks: Uint8Array[] = [];
  let bytes = 0;
  // Cancelling the body would close the connection before the refusal is sent.
  for await (const chunk of req.raw.body?.values({ preventCancel: true }) ?? []) {
    bytes += chunk.length;
    checkSize(bytes);
    chunks.push(chunk);
  }
  return new TextDecoder().decode(Buffer.concat(chunks));
}

export function parseBody<T>(schema: z.ZodMiniType<T>, body: string): T {
  let value: unknown;
  try {
    value = JSON.parse(body || "{}");
  } catch (cause) {
    throw new UsageError("the request's body is not JSON", { advice: ADVICE, cause });
  }
  const parsed = z.safeParse(schema, value);
  if (parsed.success) return parsed.data;
  const name = parsed.error.issues[0]?.path.join(".") || "body";
  throw new UsageError(`the request's ${name} is missing, of the wrong kind or past its limit`, { advice: ADVICE });
}

/** Checks a request's body, and returns the request with the work that it asks for. */
export type ApiRoute<J, Answer> = (body: string) => {
  readonly request: unknown;
  work(job: J): Answer | Promise<Answer>;
};

export function route<J, Request, Answer>(
  schema: z.ZodMiniType<Request>,
  work: (job: J, request: Request) => Answer | Promise<Answer>,
): ApiRoute<J, Answer> {
  return (body) => {
    const request = parseBody(schema, body);
    return { request, work: (job) => work(job, request) };
  };
}

/** The table for some of the routes that api.ts lists as `[request, answer]`. */
export type JsonRouteTable<Routes extends Record<keyof Routes, [unknown, unknown]>> = {
  readonly [Name in keyof Routes]: ApiRoute<RequestJob, Routes[Name][1]>;
};
