import fs from "node:fs";
import { isIP } from "node:net";
import { tmpdir } from "node:os";
import { resolve } from "node:path";
import type { Command } from "commander";
import { formatByContent, type OpenFile, withContent } from "../../agent/seal/content.ts";
import { memberPath } from "../../agent/seal/member.ts";
import { originOfFile, originOfMember } from "../../agent/seal/origins.ts";
import { packingOf } from "../../agent/seal/packing.ts";
import { makeRedactor, redactionKey } from "../../agent/seal/redactor.ts";
import type { Context } from "../../agent/system/context.ts";
import { realPath } from "../../agent/system/files/real-folder.ts";
import { UsageError, withErrorContext } from "../../core/base/errors.ts";
import { borrowedChunks } from "../../core/base/fs/byte-source.ts";
import { using } from "../../core/base/fs/durable.ts";
import type { LogOrigin } from "../../core/intake/policy/origin.ts";
import { addressHasher } from "../../core/lines/redact/addresses.ts";
import { addExamples, contextOf } from "../common-options.ts";
import { print, printWarning } from "../output.ts";
import { printLogBytes } from "../read/line-format.ts";

async function printRedacted(context: Context, file: OpenFile, origin: LogOrigin): Promise<void> {
  const policy = context.policies.policyFor(origin);
  const { redact: rules, archive } = policy;
  const path = origin.file?.paths[0];
  if (!archive) printWarning(`a rule has archive: false for ${path}`, "It would not be archived.");
  else if (rules.length === 0) printWarning(`no redact setting applies to ${path}`, "It would be archived as it is.");
  const redact = makeRedactor(context, policy);
  await withContent(file, async (source) => {
    for await (const chunk of borrowedChunks(redact(source))) printLogBytes(chunk);
  });
}

async function preview(context: Context, path: string): Promise<void> {
  const opened = withErrorContext(`cannot read ${path}`, () =>
    fs.openSync(path, fs.constants.O_RDONLY | fs.constants.O_NONBLOCK),
  );
  await using(opened, async (fd) => {
    const stats = fs.fstatSync(fd, { bigint: true });
    if (!stats.isFile()) throw new UsageError(`${path} is not a file`, { advice: "Name a log or a rotated file." });
    const file = { fd, stats, format: formatByContent(fd) };
    const finder = { context, isImport: true };
    const origin = originOfFile(finder, { path, realPath: realPath(path) });
    if (!(await packingOf(file))) return printRedacted(context, file, origin);
    const { forEachMember } = await import("../../agent/seal/unpack/members.ts");
    await forEachMember(file, tmpdir(), {
      onMember: ({ name }, member) =>
        printRedacted(context, member, name ? originOfMember(finder, origin, path, name) : origin),
      onUnreadable: ({ name }, cause) =>
        printWarning(`cannot read ${memberPath(path, name)}: ${cause.message}`, "It would not be archived."),
    });
  });
}

async function run(file: string | undefined, { hash }: { readonly hash?: string }, command: Command): Promise<void> {
  if ((file === undefined) === (hash === undefined)) command.error("error: give either a file or --hash");
  const context = await contextOf(command);
  if (file !== undefined) return preview(context, resolve(file));
  const address = hash?.trim().replace(/%.*/, "") ?? "";
  if (!isIP(address)) throw new UsageError("--hash takes one whole IPv4 or IPv6 address");
  print(`${addressHasher(redactionKey(context))(address)}\n`);
}

export function define(command: Command): void {
  command
    .argument("[file]", "a log or a rotated file, to print as it would be archived")
    .option("--hash <address>", "print the word that ip_hash puts in place of an address")
    .action(run);
  addExamples(
    command,
    "cordwood redact /var/log/nginx/access.log | head",
    'cordwood search "$(cordwood redact --hash 203.0.113.7)"',
  );
}
