/** Answers the routes of the API. Every request passes here: the gate, the record of who asked, and its turn. */
import type { Context as Call, Hono } from "hono";
import { stream } from "hono/streaming";
import { CordwoodError, UsageError } from "../../core/base/errors.ts";
import { abortable } from "../../core/storage/store/intercept.ts";
import { type AuditLog, askedIn } from "./access/audit.ts";
import type { Gate, Visitor } from "./access/gate.ts";
import { Turns } from "./access/turns.ts";
import { visibleSettings, visibleStores } from "./access/visible-part.ts";
import type { RefusalBody, StreamEvent } from "./api.ts";
import { STREAM_ROUTES } from "./explore/routes.ts";
import { apiProblemOf, type RequestJob } from "./job.ts";
import { Refusal } from "./refusal.ts";
import { type ApiRoute, readBody } from "./route.ts";
import { JSON_ROUTES } from "./routes.ts";

const ADMIT_AGAIN_MS = 1000;
/** These routes are quick, and a page needs them while its slow requests have the turns. */
const LIGHT_ROUTES = ["about", "fields", "queries", "times"];
/** These routes read no lines, and an open page asks some of them again and again. */
const UNRECORDED_ROUTES = [...LIGHT_ROUTES, "fleet", "dashboards"];

export interface AnswerOptions
  extends Pick<RequestJob, "context" | "stores" | "identities" | "allowsChanges" | "readingFlags"> {
  readonly gate: Gate;
  readonly audit: AuditLog;
  /** Called for an error that is a fault in Cordwood. The page is told as well. */
  onBug(error: unknown): void;
}

const scopeOf = ({ streams }: Visitor): string => JSON.stringify(streams ?? null);

function jobFor(options: AnswerOptions, visitor: Visitor, signal: AbortSignal): RequestJob {
  const { context, stores, identities, readingFlags } = options;
  const { streams } = visitor;
  return {
    context: streams ? { ...context, settings: visibleSettings(context.settings, streams) } : context,
    stores: abortable(streams ? visibleStores(stores, context.settings, streams) : stores, signal),
    identities,
    readingFlags,
    visitor,
    scope: scopeOf(visitor),
    allowsChanges: options.allowsChanges && visitor.mayChange,
    signal,
  };
}

/** Ends a long answer, such as a live tail, when its visitor signs out or gets other streams. */
async function whileAdmitted<T>(
  gate: Gate,
  call: Call,
  visitor: Visitor,
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  const revoked = new AbortController();
  const admitAgain = async (): Promise<void> => {
    if (scopeOf(await gate.admit(call)) !== scopeOf(visitor))
      throw new Refusal(403, "your access has changed", "Search again.");
  };
  const timer = setInterval(() => admitAgain().catch((error: unknown) => revoked.abort(error)), ADMIT_AGAIN_MS);
  try {
    return await work(AbortSignal.any([call.req.raw.signal, revoked.signal]));
  } catch (error) {
    throw revoked.signal.reason ?? error;
  } finally {
    clearInterval(timer);
  }
}

export function addApi(app: Hono, options: AnswerOptions): void {
  const { gate, audit, onBug } = options;
  const turns = new Turns();
  const bodyOf = (error: unknown, call: Call): RefusalBody => {
    if (!(error instanceof CordwoodError || call.req.raw.signal.aborted)) onBug(error);
    return { ...apiProblemOf(error), signInAt: error instanceof Refusal ? error.signInAt : undefined };
  };
  /** Checks the visitor and the body, and gives a function that does the work. `extend` completes the job for its route. */
  async function accept<J, Answer>(
    call: Call,
    name: string,
    route: ApiRoute<J, Answer>,
  ): Promise<(extend: (job: RequestJob) => J) => Promise<Answer>> {
    const isRecorded = !UNRECORDED_ROUTES.includes(name);
    const visitor = await gate.admit(call).catch((error: unknown) => {
      if (error instanceof Refusal && isRecorded) audit("refused", undefined, { route: name, cause: error.message });
      throw error;
    });
    const { request, work } = route(await readBody(call));
    if (isRecorded) audit("asked", visitor, { route: name, ...askedIn(request) });
    return (extend) =>
      whileAdmitted(gate, call, visitor, async (signal) => {
        const run = (): Answer | Promise<Answer> => work(extend(jobFor(options, visitor, signal)));
        if (LIGHT_ROUTES.includes(name)) return run();
        return name === "tail" ? turns.follow(visitor.id, run) : turns.take(visitor.id, signal, run);
      });
  }
  for (const [name, route] of Object.entries<ApiRoute<RequestJob, unknown>>(JSON_ROUTES)) {
    app.post(`/api/${name}`, async (call) => Response.json(await (await accept(call, name, route))((job) => job)));
  }
  for (const [name, route] of Object.entries(STREAM_ROUTES)) {
    app.post(`/api/${name}`, async (call) => {
      const run = await accept(call, name, route);
      call.header("Content-Type", "application/x-ndjson");
      // nginx would otherwise hold the events back until its buffer is full.
      call.header("X-Accel-Buffering", "no");
      return stream(call, async (output) => {
        const send = async (event: StreamEvent): Promise<void> => void (await output.writeln(JSON.stringify(event)));
        try {
          await send({ type: "done", isCut: (await run((job) => ({ ...job, send }))) === "cut" });
        } catch (error) {
          await send({ type: "failed", ...bodyOf(error, call) });
        }
      });
    });
  }
  app.all("/api/*", async (call) => {
    await gate.admit(call);
    return call.notFound();
  });
  app.notFound((call) => call.json({ message: "the console has no such page or route" }, 404));
  app.onError((error, call) => {
    const status = error instanceof Refusal ? error.status : error instanceof UsageError ? 400 : 500;
    return call.json(bodyOf(error, call), status);
  });
}
