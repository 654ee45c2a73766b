/** Checks a function's environment against Lambda's limit at synthesis, where otherwise the deployment would fail. */
import { CfnResource, Stack } from "aws-cdk-lib";
import type { Construct } from "constructs";
import { CordwoodError } from "../core/base/errors.ts";

/** Lambda measures all of a function's variables together, as one JSON object with names, quotes and escapes. */
const MAX_ENVIRONMENT_BYTES = 4096;
const LONGEST_BUCKET_NAME = 63;
/** CloudFormation names a resource STACK-LOGICALID-SUFFIX. This is for the two hyphens and the suffix. */
const GENERATED_SUFFIX_BYTES = 15;
const LONG_ARN_PREFIX = "arn:aws-us-gov:sns:ap-southeast-2:111122223333:";
/** The allowance for a value that comes from outside the construct, such as a parameter of the user's stack. */
const UNKNOWN_VALUE_BYTES = 128;

/** A value in a template: a string, or an intrinsic function. */
type TemplateValue = string | { readonly Ref?: string; readonly "Fn::Join"?: readonly [string, TemplateValue[]] };

/** The most bytes that a `Ref` can become at deployment. */
function referenceBytes(stack: Stack, logicalId: string | undefined): number {
  const resources = stack.node.findAll().filter(CfnResource.isCfnResource);
  const type = resources.find((resource) => stack.resolve(resource.logicalId) === logicalId)?.cfnResourceType;
  const generatedName = `${stack.stackName}${logicalId}`.length + GENERATED_SUFFIX_BYTES;
  const bytesByType: Record<string, number> = {
    "AWS::S3::Bucket": LONGEST_BUCKET_NAME,
    "AWS::Logs::LogGroup": generatedName,
    "AWS::SNS::Topic": LONG_ARN_PREFIX.length + generatedName,
  };
  return bytesByType[type ?? ""] ?? UNKNOWN_VALUE_BYTES;
}

/** The most bytes that a value can take between the quotes of a JSON string. */
function valueBytes(stack: Stack, value: TemplateValue): number {
  if (typeof value === "string") return Buffer.byteLength(JSON.stringify(value)) - 2;
  if (!value["Fn::Join"]) return referenceBytes(stack, value.Ref);
  const [separator, parts] = value["Fn::Join"];
  return parts.reduce<number>((sum, part) => sum + valueBytes(stack, part) + separator.length, -separator.length);
}

export function checkEnvironmentSize(owner: Construct, variables: Readonly<Record<string, string>>): void {
  const stack = Stack.of(owner);
  const namesOnly = JSON.stringify(variables, (name, value) => (name ? "" : value));
  const values = Object.values(variables).map((value) => valueBytes(stack, stack.resolve(value)));
  const bytes = values.reduce((sum, each) => sum + each, namesOnly.length);
  if (bytes <= MAX_ENVIRONMENT_BYTES) return;
  throw new CordwoodError(
    `the ${owner.node.id} function's settings take up to ${bytes} bytes of environment; Lambda allows ${MAX_ENVIRONMENT_BYTES}`,
    { advice: "Merge retention rules that differ only in their streams, or list fewer alert targets or log groups." },
  );
}
