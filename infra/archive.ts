import { CfnOutput, Stack, Token } from "aws-cdk-lib";
import * as iam from "aws-cdk-lib/aws-iam";
import type * as kms from "aws-cdk-lib/aws-kms";
import type * as s3 from "aws-cdk-lib/aws-s3";
import { Construct } from "constructs";
import { keySegment } from "../core/archive/keys.ts";
import { CordwoodError } from "../core/errors.ts";
import { hostStatements, operatorStatements, readerStatements, WILDCARD_REASON } from "./access.ts";
import { Sql } from "./athena.ts";
import { addCloudWatchSource } from "./cloudwatch.ts";
import { addIndexing } from "./indexing.ts";
import { justify } from "./justify.ts";
import { addMonitoring } from "./monitoring.ts";
import { resolveOptions } from "./options.ts";
import type { CordwoodArchiveProps, GrantHostOptions } from "./props.ts";
import { addRetention } from "./retention.ts";
import { Storage } from "./storage.ts";

const TAGGED_HOST = `\${aws:PrincipalTag/cordwood-host}`;

function grant(grantee: iam.IGrantable, statements: readonly iam.PolicyStatement[]): void {
  for (const statement of statements) {
    if (grantee.grantPrincipal.addToPrincipalPolicy(statement).statementAdded) continue;
    throw new CordwoodError(`cannot grant access to ${grantee.grantPrincipal}: it has no policy of its own`, {
      advice: "Grant it to a role, a user or a group.",
    });
  }
}

/** A Cordwood archive: the bucket, the functions that look after it, and policies for those who use it. */
export class CordwoodArchive extends Construct {
  readonly bucket: s3.IBucket;
  /** Undefined when S3's own keys encrypt the bucket. */
  readonly encryptionKey: kms.IKey | undefined;
  /** `s3://BUCKET[/PREFIX]`, for the `archive` setting. */
  readonly address: string;
  /** Adds archives and reports, under any host's name. */
  readonly hostPolicy: iam.IManagedPolicy;
  /** The same, only under the name in the principal's `cordwood-host` tag. */
  readonly confinedHostPolicy: iam.IManagedPolicy;
  /** Lists, reads, searches, verifies and queries. */
  readonly readerPolicy: iam.IManagedPolicy;
  /** Also restores, holds and rebuilds. */
  readonly operatorPolicy: iam.IManagedPolicy;
  readonly #storage: Storage;
  readonly #sql: Sql | undefined;

  constructor(scope: Construct, id: string, props: CordwoodArchiveProps = {}) {
    super(scope, id);
    const { stackName, region } = Stack.of(this);
    const options = resolveOptions(props, stackName);
    const { settings } = options;
    const storage = new Storage(this, options);
    this.#storage = storage;
    this.bucket = storage.bucket;
    this.encryptionKey = storage.key;
    this.address = storage.address;
    this.#sql = settings.stack?.athena === false ? undefined : new Sql(this, storage);

    addIndexing(this, storage, settings);
    addRetention(this, storage, settings);
    addCloudWatchSource(this, storage, settings);
    addMonitoring(this, storage, settings);

    this.hostPolicy = this.#policy("HostPolicy", hostStatements(storage, "*"));
    this.confinedHostPolicy = this.#policy("ConfinedHostPolicy", hostStatements(storage, TAGGED_HOST));
    this.readerPolicy = this.#policy("ReaderPolicy", this.#withSql(readerStatements));
    this.operatorPolicy = this.#policy("OperatorPolicy", this.#withSql(operatorStatements));
    new CfnOutput(this, "HostSettings", {
      description: "Paste this into /etc/cordwood/cordwood.yaml on each host",
      value: `archive: ${this.address}\ns3: { region: ${region} }`,
    });
    if (this.#sql) new CfnOutput(this, "AthenaName", { description: "Database and workgroup", value: this.#sql.name });
  }

  /** Lets a host add archives and reports. It cannot read, replace, tag or delete anything. */
  grantHost(grantee: iam.IGrantable, { host }: GrantHostOptions = {}): void {
    // A name that is known only at deployment cannot be turned into a segment here, so it must be one already.
    const segment = host === undefined || Token.isUnresolved(host) ? host : keySegment(host);
    grant(grantee, hostStatements(this.#storage, segment ?? "*"));
  }

  /** Grants what `readerPolicy` has. */
  grantReader(grantee: iam.IGrantable): void {
    grant(grantee, this.#withSql(readerStatements));
  }

  /** Grants what `operatorPolicy` has. */
  grantOperator(grantee: iam.IGrantable): void {
    grant(grantee, this.#withSql(operatorStatements));
  }

  #withSql(statementsOf: (storage: Storage) => iam.PolicyStatement[]): iam.PolicyStatement[] {
    return [...statementsOf(this.#storage), ...(this.#sql?.statements(this.#storage) ?? [])];
  }

  #policy(id: string, statements: iam.PolicyStatement[]): iam.ManagedPolicy {
    const policy = new iam.ManagedPolicy(this, id, { statements });
    justify(policy, "IAM5", WILDCARD_REASON);
    new CfnOutput(this, `${id}Arn`, { value: policy.managedPolicyArn });
    return policy;
  }
}
