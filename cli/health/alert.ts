import { randomUUID } from "node:crypto";
import { type Command, Option } from "commander";
import { secretLookupOf } from "../../agent/report/targets.ts";
import type { Context } from "../../agent/system/context.ts";
import { CordwoodError, UsageError } from "../../core/base/errors.ts";
import { plural } from "../../core/base/units.ts";
import { wakeNotifier } from "../../core/monitoring/alerts/inbox.ts";
import { dismissAlerts, readAlerts } from "../../core/monitoring/alerts/ledger.ts";
import { composeMessage } from "../../core/monitoring/alerts/message.ts";
import { KINDS } from "../../core/monitoring/alerts/send/kinds.ts";
import { type SendResult, send } from "../../core/monitoring/alerts/send/send.ts";
import { readHost, retireHost } from "../../core/monitoring/fleet/hosts.ts";
import type { Target } from "../../core/settings/alerts.ts";
import { keySegment } from "../../core/storage/archive/keys.ts";
import { openExistingArchive } from "../archive/existing-archive.ts";
import { addExamples, contextOf } from "../common-options.ts";
import { addIdentityOption } from "../identity-option.ts";
import { printJson, printMessage, printTable } from "../output.ts";
import { lengthOfTime } from "../read/option-values.ts";
import { silence } from "./alert-silence.ts";

const SEE_STATUS = { advice: 'See "cordwood status --fleet".' };

async function sendSample(context: Context, target: Target): Promise<SendResult> {
  const id = `msg_${randomUUID().replaceAll("-", "")}`;
  const atMs = Date.now();
  const detail = `"cordwood alert test" sent this to the target ${target.name}`;
  const alert = {
    id: "test",
    rule: "test",
    scope: "test",
    subject: "",
    host: context.host,
    detail,
    firedMs: atMs,
  } as const;
  const message = composeMessage({ id, status: "firing", incident: id, atMs }, [alert]);
  const receipt = await send(message, target, secretLookupOf(context));
  if (!receipt.isAccepted || !KINDS[target.type].hasIncidents) return receipt;
  return send({ ...message, status: "resolved" }, target, secretLookupOf(context));
}

async function test(names: string[], { json }: { json?: boolean }, command: Command): Promise<void> {
  const context = await contextOf(command);
  const all = context.settings.alerts ?? [];
  if (all.length === 0) {
    throw new CordwoodError("the settings name no target for alerts", {
      advice: "Add one; see docs/reference/alerts.md.",
    });
  }
  const unknown = names.find((given) => !all.some(({ name }) => name === given));
  if (unknown !== undefined) {
    throw new UsageError(`there is no target ${unknown}`, {
      advice: `Choose from ${all.map(({ name }) => name).join(", ")}.`,
    });
  }
  const chosen = all.filter(({ name }) => names.length === 0 || names.includes(name));
  const rows = await Promise.all(
    chosen.map(async (target) => {
      const { isAccepted, status = null, words } = await sendSample(context, target);
      return { target: target.name, type: target.type, ok: isAccepted, status, reply: words };
    }),
  );
  const cells = rows.map(({ target, type, ok, reply }) => [target, type, ok ? "ok" : "failed", reply]);
  if (json) rows.forEach(printJson);
  else printTable([["TARGET", "TYPE", "RESULT", "REPLY"], ...cells]);
  if (!rows.every(({ ok }) => ok)) process.exitCode = 1;
}

async function retire(hosts: string[], _flags: object, command: Command): Promise<void> {
  const store = await openExistingArchive(command);
  const segments = new Set<string>();
  for (const host of hosts) {
    // A host that has never sent a readable report is known only by its key segment.
    const candidates = [keySegment(host), ...(/^\w[\w.-]*$/.test(host) ? [host] : [])];
    const found = await Promise.all(candidates.map((segment) => readHost(store, segment)));
    const segment = candidates.find((_, at) => found[at]);
    if (!segment) throw new CordwoodError(`no host ${host} has reported, so none was retired`, SEE_STATUS);
    segments.add(segment);
  }
  for (const segment of segments) await retireHost(store, segment);
  printMessage(`Retired ${plural(segments.size, "host")}. A host that reports again is watched again.`);
}

async function dismiss(ids: string[], _flags: object, command: Command): Promise<void> {
  const store = await openExistingArchive(command);
  const open = (await readAlerts(store)).filter(({ resolvedMs }) => resolvedMs === undefined);
  const unknown = ids.find((given) => !open.some(({ id }) => id === given));
  if (unknown !== undefined) throw new CordwoodError(`no alert ${unknown} is open, so none was dismissed`, SEE_STATUS);
  await dismissAlerts(store, ids, Date.now());
  await wakeNotifier(store, Date.now());
  printMessage(`Dismissed ${plural(new Set(ids).size, "alert")}.`);
}

export function define(command: Command): void {
  command
    .command("test")
    .description("Send a sample alert to each target, and print its reply")
    .argument("[target...]", "the names of targets; default: all")
    .option("--json", "print one JSON object for each target")
    .action(test);
  addIdentityOption(
    command
      .command("try")
      .description("Show when a rule on content would have fired, and send nothing")
      .argument("<rule>", "the rule's name in the settings")
      .option("--since <time>", "from this time on: 7d, 2026-03-01 or 'yesterday 14:00'; default 1d")
      .option("--until <time>", "up to this time; default now")
      .option("--json", "print one JSON object for each alert")
      .action(async (name, flags, own) => (await import("./alert-try.ts")).tryRule(name, flags, own)),
  );
  command
    .command("silence")
    .description("Send no messages about a rule's alerts for a time")
    .argument("<rule>", "the name of a rule on content, or of a built-in rule such as disk-filling")
    .option("--for <duration>", "how long, such as 2h", lengthOfTime)
    .option("--reason <text>", "why; `status` shows it")
    .addOption(new Option("--end", "end the rule's silence now").conflicts(["for", "reason"]))
    .action(silence);
  command
    .command("retire")
    .description("Expect no more reports from hosts, and resolve their alerts")
    .argument("<host...>")
    .action(retire);
  command
    .command("dismiss")
    .description("Resolve alerts that will not clear by themselves, such as that of a lost archive")
    .argument("<id...>", "an alert's id, as `status` prints it")
    .action(dismiss);
  addExamples(
    command,
    "cordwood alert test",
    "cordwood alert try checkout-errors --since 7d",
    "cordwood alert silence checkout-errors --for 2h",
    "cordwood alert retire web7",
    "cordwood alert dismiss 5d41402abc4b",
  );
}
