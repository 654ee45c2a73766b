/** A gate decides who sent a request. There is one for a console on one's own machine, and one for a team. */
import type { Context, Hono } from "hono";

export interface Visitor {
  /** A lasting id of the person. Requests take turns by this id, and the record of who asked what names it. */
  readonly id: string;
  /** Undefined on one's own machine. */
  readonly name: string | undefined;
  /** Globs, sorted. Undefined for all streams. */
  readonly streams: readonly string[] | undefined;
  readonly mayChange: boolean;
}

export interface Gate {
  /** Adds what must answer before anyone is known, and any check of every request. */
  addOpenRoutes(app: Hono): void;
  /** Throws Refusal. It is called again now and then while a long answer runs. */
  admit(call: Context): Promise<Visitor>;
}
