/** A route is `POST /api/NAME`: a schema for its body, and its work. */
import * as z from "zod/mini";
import { UsageError } from "../../core/base/errors.ts";
import type { RequestJob } from "./job.ts";

export const MAX_REQUEST_BYTES = 1 << 20;
export const NO_BODY = z.object({});

export const upTo = (most: number): z.ZodMiniNumber<number> => z.int().check(z.minimum(1), z.maximum(most));

const ADVICE = "docs/reference/console.md describes each request.";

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
