import type { LogOrigin } from "../policy/origin.ts";
import { CLOUDWATCH_LOG } from "../policy/rules.ts";

/** The host name of every archive made from a log group, and the first part of its stream name. */
export const CLOUDWATCH_HOST = "cloudwatch";

export function originOfGroup(group: string): LogOrigin {
  const stream = [CLOUDWATCH_HOST, ...group.split("/").filter(Boolean)].join(".");
  return { log: CLOUDWATCH_LOG + group, chosen: { stream } };
}
