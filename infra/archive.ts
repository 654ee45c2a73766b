import { CfnOutput, Stack, Token } from "aws-cdk-lib";
import * as iam from "aws-cdk-lib/aws-iam";
import type * as kms from "aws-cdk-lib/aws-kms";
import type * as s3 from "aws-cdk-lib/aws-s3";
import { Construct } from "constructs";
import { CordwoodError } from "../core/base/errors.ts";
import { keySegment } from "../core/storage/archive/keys.ts";
import { hostStatements, operatorStatements, readerStatements, WILDCARD_REASON } from "./access.ts";
import { AthenaTable } from "./athena.ts";
import { addBucketSource } from "./bucket-source.ts";
import { addCloudWatchSource } from "./cloudwatch-source.ts";
import { findFunctions } from "./functions.ts";
import { grantIdentity } from "./identity.ts";
import { addIndexing } from "./indexing.ts";
import { addLiveUpkeep, grantLiveAccess } from "./live.ts";
import { addMonitoring } from "./monitoring.ts";
import { acknowledgeNagRule } from "./nag.ts";
import { addNotary } from "./notary.ts";
import { resolveOptions } from "./options.ts";
import type { CordwoodArchiveProps, GrantHostOptions } from "./props.ts";
import { addRetention } from "./retention.ts";
import { Storage } from "./storage.ts";

const HOST_FROM_PRINCIPAL_TAG = `\${aws:PrincipalTag/cordwood-host}`;

function grant(grantee: iam.IGrantable, statements: readonly iam.PolicyStatement[]): void {
  for (const statement of statements) {
    if (grantee.grantPrincipal.addToPrincipalPolicy(statement).statementAdded) continue;
    throw new CordwoodError(`cannot grant access to ${grantee.grantPrincipal}: it has no policy of its own`, {
      advice: "Grant it to a role, a user or a group.",
    });
  }
}

/** A Cordwood archive: the bucket, the functions that maintain it, and IAM policies for its users. */
export class CordwoodArchive extends Construct {
  readonly bucket: s3.IBucket;
  /** Undefined when S3's own keys encrypt the bucket. */
  readonly encryptionKey: kms.IKey | undefined;
  /** `s3://BUCKET[/PREFIX]`, for the `archive` setting. */
  readonly address: string;
  /** Allows adding archives and reports, under any host's name. */
  readonly hostPolicy: iam.IManagedPolicy;
  /** Allows adding archives and reports, only under the host name in the principal's `cordwood-host` tag. */
  readonly confinedHostPolicy: iam.IManagedPolicy;
  /** Allows listing, reading, searching and verifying archives, and Athena queries. */
  readonly readerPolicy: iam.IManagedPolicy;
  /** Allows what `readerPolicy` does, and also restores, holds and rebuilding the catalog and index. */
  readonly operatorPolicy: iam.IManagedPolicy;
  readonly #storage: Storage;
  readonly #athena: AthenaTable | undefined;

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
    this.#athena = settings.stack?.athena === false ? undefined : new AthenaTable(this, storage, settings.columns);

    addIndexing(this, storage, settings);
    addRetention(this, storage, settings);
    addCloudWatchSource(this, storage, settings);
    addBucketSource(this, storage, options);
    addLiveUpkeep(this, storage, options.settings);
    addNotary(this, storage, settings, props.settingsFile);
    addMonitoring(this, storage, options);
    grantLiveAccess(this, storage);
    grantIdentity(this, storage, settings);
    for (const worker of findFunctions(this)) worker.checkEnvironment();

    this.hostPolicy = this.#addManagedPolicy("HostPolicy", hostStatements(storage, "*"));
    this.confinedHostPolicy = this.#addManagedPolicy(
      "ConfinedHostPolicy",
      hostStatements(storage, HOST_FROM_PRINCIPAL_TAG),
    );
    this.readerPolicy = this.#addManagedPolicy("ReaderPolicy", this.#withAthena(readerStatements));
    this.operatorPolicy = this.#addManagedPolicy("OperatorPolicy", this.#withAthena(operatorStatements));
    new CfnOutput(this, "HostSettings", {
      description: "Paste this into /etc/cordwood/cordwood.yaml on each host",
      value: `archive: ${this.address}\ns3: { region: ${region} }`,
    });
    if (this.#athena)
      new CfnOutput(this, "AthenaName", { description: "Database and workgroup", value: this.#athena.name });
  }

  /** Lets a host add archives and reports. The host cannot read, replace, tag or delete anything. */
  grantHost(grantee: iam.IGrantable, { host }: GrantHostOptions = {}): void {
    // A CDK token has no value until deployment and cannot be escaped here, so it must already be a valid key segment.
    const segment = host === undefined || Token.isUnresolved(host) ? host : keySegment(host);
    grant(grantee, hostStatements(this.#storage, segment ?? "*"));
  }

  /** Grants what `readerPolicy` has. */
  grantReader(grantee: iam.IGrantable): void {
    grant(grantee, this.#withAthena(readerStatements));
  }

  /** Grants what `operatorPolicy` has. */
  grantOperator(grantee: iam.IGrantable): void {
    grant(grantee, this.#withAthena(operatorStatements));
  }

  #withAthena(statementsOf: (storage: Storage) => iam.PolicyStatement[]): iam.PolicyStatement[] {
    return [...statementsOf(this.#storage), ...(this.#athena?.statements(this.#storage) ?? [])];
  }

  #addManagedPolicy(id: string, statements: iam.PolicyStatement[]): iam.ManagedPolicy {
    const policy = new iam.ManagedPolicy(this, id, { statements });
    acknowledgeNagRule(policy, "IAM5", WILDCARD_REASON);
    new CfnOutput(this, `${id}Arn`, { value: policy.managedPolicyArn });
    return policy;
  }
}
