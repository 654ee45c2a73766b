/** Builds dist/. With --package it also builds the parts that only a published package needs. */
import { rmSync } from "node:fs";
import { buildAgent } from "./build/agent.ts";

rmSync("dist", { recursive: true, force: true });
await buildAgent();
