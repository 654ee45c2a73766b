/** The parts of AWS's policy language that Cordwood writes. */
import type { S3Location } from "./location.ts";

export interface PolicyStatement {
  readonly Sid?: string;
  readonly Effect: "Allow" | "Deny";
  readonly Principal?: { readonly AWS: readonly string[] };
  readonly Action: readonly string[];
  readonly Resource: readonly string[];
  readonly Condition?: object;
}

/** The start of the id of each statement for this store. Several stores may share a bucket, each under its prefix. */
export function statementIdPrefix({ prefix }: S3Location): string {
  return `Cordwood${Buffer.from(prefix).toString("hex")}N`;
}

export function policyOf(statements: readonly PolicyStatement[]): object {
  return { Version: "2012-10-17", Statement: statements };
}
