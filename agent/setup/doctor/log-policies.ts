/** Shows, for each log, the stream and the protection that it will get, and the rules that say so. */

import { dirname, resolve } from "node:path";
import { CordwoodError } from "../../../core/base/errors.ts";
import { labelPairs } from "../../../core/base/labels.ts";
import { plural } from "../../../core/base/units.ts";
import { ownerOfFile } from "../../../core/intake/policy/container-logs.ts";
import type { LogOrigin } from "../../../core/intake/policy/origin.ts";
import type { LogPolicy, Safeguard } from "../../../core/intake/policy/policy.ts";
import { runtimesOf } from "../../inputs/containers/runtimes/runtimes.ts";
import { findSourceFiles, originOfSourceFile } from "../../inputs/files/find.ts";
import { journalOrigin } from "../../inputs/journal/origin.ts";
import { undatedPathOf } from "../../seal/default-stream.ts";
import { ProtectionMemory } from "../../seal/protection-memory.ts";
import { protectionOf } from "../../seal/protector.ts";
import type { Context } from "../../system/context.ts";
import { realFolder } from "../../system/files/real-folder.ts";
import { Messages } from "../../system/messages.ts";
import { containerOrigins } from "./containers.ts";
import { type DoctorFinding, findingOfError, type HostSetup, problem, warning } from "./finding.ts";

const quietMessages = ({ reporter }: Context): Messages => new Messages({ ...reporter, info: () => undefined });

/** The origins of this host's logs: those that it rotates, each file of its sources, the journal and containers. */
export function originsOnHost({ context, sets }: HostSetup, messages = quietMessages(context)): LogOrigin[] {
  const { files = [], journal } = context.settings.sources ?? {};
  return [
    ...sets.flatMap(({ paths }) => paths.map((path) => ({ log: resolve(path) }))),
    ...findSourceFiles(files, messages).map((file) => originOfSourceFile({ context }, file)),
    ...(journal ? [journalOrigin(context, journal === true ? {} : journal)] : []),
    ...containerOrigins(context),
  ];
}

export function describePolicy(
  context: Context,
  { provenance: { host, stream, labels }, archive, redact, encrypt, reasons }: LogPolicy,
): string {
  const by = (safeguard: Safeguard): string => `by ${reasons[safeguard].map(({ rule }) => rule.name).join(" and ")}`;
  if (!archive) return `is not archived, ${by("archive")}`;
  const hidden = new Set(redact.map((rule) => (typeof rule === "string" ? rule : "pattern")));
  return [
    `goes to the stream ${stream}${host === context.host ? "" : ` of the host ${host}`}`,
    ...(labels ? [`labelled ${labelPairs(labels).join(" ")}`] : []),
    hidden.size > 0 ? `redacted (${[...hidden].join(", ")}) ${by("redact")}` : "not redacted",
    encrypt.length > 0 ? `encrypted for ${plural(encrypt.length, "recipient")} ${by("encrypt")}` : "not encrypted",
    ...(context.settings.live && reasons.live.length > 0 ? [`with no live lines ${by("live")}`] : []),
  ].join(", ");
}

/** Finds the files that a container source reads, and that a file source or a logrotate config names too. */
function* doubledFiles(context: Context, origins: readonly LogOrigin[]): Generator<DoctorFinding> {
  const archived = origins.filter(
    (origin) => ownerOfFile(origin.log) && context.policies.allows("archive", () => origin),
  );
  for (const { kind, directory } of runtimesOf(context)) {
    const doubled = archived.find(({ log }) => realFolder(dirname(log)).startsWith(`${realFolder(directory)}/`));
    if (!doubled) continue;
    const [other, advice] = doubled.file
      ? ["a file source", "Take the containers' files out of sources.files."]
      : ["a logrotate config", "Take the containers' files out of that config, and let the runtime rotate them."];
    yield warning(
      `lines are archived twice, because both sources.${kind} and ${other} read files such as ${doubled.log}`,
      advice,
    );
  }
}

export async function* logPolicies(setup: HostSetup): AsyncGenerator<DoctorFinding> {
  const { context } = setup;
  const memory = new ProtectionMemory(context);
  const lost = memory.lostSettingsError;
  if (lost) yield findingOfError(lost);
  for (const { detail } of await memory.unnoticedDrops())
    yield warning(detail, "If that is a mistake, correct the settings before the next run.");
  const said = new Set<string>();
  const messages = quietMessages(context);
  const origins = originsOnHost(setup, messages);
  for (const { message, advice = "" } of messages.problems) yield warning(message, advice);
  yield* doubledFiles(context, origins);
  for (const origin of origins) {
    const policy = context.policies.policyFor(origin);
    // The dated and numbered files of one log share a line.
    const log = origin.file ? undatedPathOf(origin.log) : origin.log;
    const message = `${log} ${describePolicy(context, policy)}`;
    if (said.size === said.add(message).size) continue;
    try {
      memory.checkNotWaiting(origin);
      if (policy.archive) await protectionOf(context, policy);
      yield { status: "ok", message };
    } catch (error) {
      if (!(error instanceof CordwoodError)) throw error;
      yield problem(`${log} is not archived: ${error.message}`, error.advice ?? "");
    }
  }
}
