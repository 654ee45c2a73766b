/** Names an object's stream and host after its key. Each row is the layout that one AWS service or shipper writes. */
import { dateInKey, folderOf } from "./key-dates.ts";

export interface ObjectNames {
  readonly host: string;
  readonly stream: string;
}

/** What services put beside their logs: digests, and the objects with which they try out the bucket's policy. */
const NO_LOGS =
  /(?:^|\/)(?:\d{12}_CloudTrail-Digest_[^/]*|ELB\w+LogTestFile|ConfigWritabilityCheckFile|aws-programmatic-access-test-object)$|_\$folder\$$/;

const BALANCER = String.raw`(?<account>\d{12})_elasticloadbalancing_[a-z\d-]+_`;
const named = (pattern: string): RegExp => new RegExp(`(?:^|/)${pattern}[^/]*$`);
const ACCESS_LOG_NAME = String.raw`20\d\d(?:-\d\d){5}-[A-Z\d]{16}$`;

/**
 * The first row that matches applies. The stream's name is the row's name followed by the capture group `name`, and the
 * capture group `account` is the host.
 */
const LAYOUTS: ReadonlyArray<readonly [stream: string, key: RegExp]> = [
  ["alb", named(String.raw`${BALANCER}app\.(?<name>[\w-]+)\.`)],
  ["alb-connections", named(String.raw`conn_log[._]${BALANCER}app\.(?<name>[\w-]+)\.`)],
  ["alb-health", named(String.raw`health_check_log_${BALANCER}app\.(?<name>[\w-]+)\.`)],
  ["nlb", named(String.raw`${BALANCER}net\.(?<name>[\w-]+)\.`)],
  ["elb", named(String.raw`${BALANCER}(?<name>[A-Za-z\d-]+)_`)],
  ["cloudtrail", named(String.raw`(?<account>\d{12})_CloudTrail_`)],
  ["cloudtrail-insight", named(String.raw`(?<account>\d{12})_CloudTrail-Insight_`)],
  ["vpcflowlogs", named(String.raw`(?<account>\d{12})_vpcflowlogs_[a-z\d-]+_(?<name>fl-[a-z\d]+)_`)],
  ["cloudfront", /(?<name>E[A-Z\d]{7,15})\.20\d\d(?:-\d\d){3}\.[^/]*$/],
  [
    "s3-access",
    new RegExp(String.raw`(?<account>\d{12})/[a-z\d-]+/(?<name>[\w.-]+)/20\d\d/\d\d/\d\d/${ACCESS_LOG_NAME}`),
  ],
  ["s3-access", new RegExp(ACCESS_LOG_NAME)],
  ["aws", /(?:^|\/)AWSLogs\/(?:o-\w+\/)?(?:aws-account-id=)?(?<account>\d{12})\/(?:[\w-]+=)?(?<name>[\w-]+)\//],
  // Fluent Bit's tag for a container has the pod's name and the container's id, which would make a stream of each pod.
  ["fluent-bit", /(?:^|\/)[\w.-]*var\.log\.containers\.[a-z\d.-]+_(?<name>[a-z\d-]+)_[^/]+\//],
  ["fluent-bit", /(?:^|\/)fluent-bit-logs\/(?<name>[^/]+)\/20\d\d\//],
];

/** The lower-case words that start a name, such as `access` in `access.log.2.gz`. Ids and file endings are left out. */
function wordsOfName(name: string): string {
  const words = /^(?![a-f]{8,}\b)[a-z]+(?:[._-][a-z]+)*(?=[._-]|$)/.exec(name)?.[0] ?? "";
  return words.replace(/(?:\.(?:log|txt|jsonl?|ndjson|csv|gz|zst|zz))+$/, "");
}

/**
 * The stream for a key of no known layout: its folders, apart from those of a date or a time, and then the words of its
 * name. `app=shop/` counts as `shop/`.
 */
function streamOfOtherKey(key: string): string {
  const date = dateInKey(key);
  const undated = date ? `${date.series}0${date.rest}` : key;
  const folders = folderOf(undated)
    .split("/")
    .map((folder) => folder.replace(/^[\w-]+=/, "").replace(/(?:^|[._-])\d[\dT:_-]*$/, ""));
  return [...folders, wordsOfName(undated.slice(folderOf(undated).length))].filter(Boolean).join(".");
}

/** Undefined for an object that is no log. */
export function namesOfObject(bucket: string, key: string): ObjectNames | undefined {
  if (NO_LOGS.test(key)) return undefined;
  for (const [kind, pattern] of LAYOUTS) {
    const match = pattern.exec(key);
    const { account = bucket, name } = match?.groups ?? {};
    if (match) return { host: account, stream: name ? `${kind}.${name}` : kind };
  }
  return { host: bucket, stream: streamOfOtherKey(key) || bucket };
}
