import { Argument, type Command, InvalidArgumentError } from "commander";
import { bucketStatements, ROLES, type Role, roleStatements } from "../../agent/setup/policies.ts";
import { UsageError } from "../../core/base/errors.ts";
import { plural } from "../../core/base/units.ts";
import { capabilitiesOf } from "../../core/storage/store/capabilities.ts";
import { type PolicyStatement, policyOf } from "../../core/storage/store/policy-document.ts";
import { addExamples, contextOf, repeatable } from "../common-options.ts";
import { print, printMessage } from "../output.ts";

interface Flags {
  readonly hosts?: string[];
  readonly readers?: string[];
  readonly maintainers?: string[];
  readonly forbidReplacing?: boolean;
  readonly stream?: string[];
  readonly apply?: boolean;
}

function userList(text: string, earlier: string[] = []): string[] {
  const users = text.split(/[\s,]+/).filter(Boolean);
  if (users.length === 0 || !users.every((user) => /^[\w+=.@:/-]+$/.test(user)))
    throw new InvalidArgumentError("Give user names or ARNs, with commas between them and no wildcards.");
  return [...new Set([...earlier, ...users])];
}

const printPolicy = (statements: readonly PolicyStatement[]): void =>
  print(`${JSON.stringify(policyOf(statements), null, 2)}\n`);

async function run(role: Role | undefined, flags: Flags, command: Command): Promise<void> {
  const { archive: location, settings } = await contextOf(command);
  const { policyScope: archive, localPath, wording } = capabilitiesOf(location);
  if (localPath) throw new UsageError("a policy is for a bucket", { advice: "Name it with --archive s3://BUCKET." });
  if (!archive)
    throw new UsageError(`a policy is for a bucket, and ${wording.place} has permissions instead`, {
      advice: `${wording.guide} shows how to set them on the archive's folder.`,
    });
  const users = { host: flags.hosts ?? [], reader: flags.readers ?? [], maintainer: flags.maintainers ?? [] };
  const all = Object.values(users).flat();
  if (role ? all.length > 0 || flags.apply : all.length === 0) {
    throw new UsageError("name either a role, for a user's policy, or users, for the bucket's policy", {
      advice: "See the examples in `cordwood policy --help`.",
    });
  }
  if (flags.stream && role !== "reader" && users.reader.length === 0)
    throw new UsageError("--stream limits only readers", { advice: "Give the role reader, or --readers." });
  const options = {
    host: command.optsWithGlobals().host,
    forbidsReplacing: flags.forbidReplacing,
    streams: flags.stream,
  };
  if (role) return printPolicy(roleStatements(archive, role, options));
  const twice = users.host.find((user) => all.indexOf(user) !== all.lastIndexOf(user));
  if (twice) {
    throw new UsageError(`${twice} cannot be a host and have another role, as a host is denied reading`, {
      advice: "Leave it out of --hosts. A maintainer may add archives too.",
    });
  }
  const statements = bucketStatements(archive, users, options);
  if (!flags.apply) return printPolicy(statements);
  const { applyBucketPolicy } = await import("../../core/storage/store/s3-bucket-policy.ts");
  const { isNewBucket } = await applyBucketPolicy(
    archive,
    { ...settings.s3, timeoutMs: settings.s3?.timeout },
    statements,
  );
  if (isNewBucket) printMessage(`Created the bucket ${archive.bucket}.`);
  printMessage(`The bucket's policy now admits ${ROLES.map((each) => plural(users[each].length, each)).join(", ")}.`);
}

export function define(command: Command): void {
  command
    .description("Prints access policies for a bucket without the stack. A host may add, and neither read nor delete.")
    .addArgument(new Argument("[role]", "print the policy to attach to a user; --host confines a host").choices(ROLES))
    .option("--hosts <users>", "for the bucket's policy: the hosts' users, each named after its host", userList)
    .option("--readers <users>", "the users who may search", userList)
    .option("--maintainers <users>", "the users who run `maintain`", userList)
    .option(
      "--stream <glob>",
      "let readers read only this stream, or those that start like nginx.*; may be repeated",
      repeatable,
    )
    .option("--forbid-replacing", "require If-None-Match of hosts; AWS supports this, and Ceph 16 and MinIO do not")
    .option("--apply", "set the bucket's policy instead of printing it, and create the bucket if it is missing")
    .action(run);
  addExamples(
    command,
    "cordwood policy host --host web1 --archive s3://acme-logs",
    "cordwood policy reader --stream 'nginx.*' --archive s3://acme-logs",
    "cordwood policy --hosts web1,web2 --readers ann --maintainers maintainer --archive s3://acme-logs --apply",
  );
}
