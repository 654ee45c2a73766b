/** The bill for a month once a year of logs is kept under the default policy, at us-east-1 list prices. */
import { GB, monthlyCost, moveCost, pricesWith } from "../../core/retention/prices.ts";

export const LOG_MB = 20;
const ARCHIVES_A_MONTH = 10 * 30;
const FLEETS = [10, 10_000];
const S3 = pricesWith();
const PRICE = { write: 5e-6, read: 4e-7, gbSecond: 0.0000133334, invocation: 2e-7, sqs: 4e-7 };
const CLOUDWATCH = { ingest: 0.5, ingestInfrequent: 0.25, storage: 0.03 };
/** Not measured: what each request to S3 is taken to wait, and how much slower a Lambda's core may be than ours. */
const REQUEST_SECONDS = 0.025;
const SLOWDOWN = 2;
const INDEX_GB = 1769 / 1024;
/** Lambda polls each of the three queues with five requests of 20 seconds, busy or not. */
const IDLE_POLLS = (3 * 5 * 30 * 86_400) / 20;

/** Not measured: an allowance for a host's hourly reports, and for the metrics, alarms and dashboard. */
const REPORTS_A_MONTH = 25 * 30;
const REPORT =
  4 * PRICE.write +
  3 * PRICE.read +
  0.15 * 0.5 * PRICE.gbSecond +
  PRICE.invocation +
  3 * PRICE.sqs +
  (2000 * CLOUDWATCH.ingest) / GB;
const MONITORING = 11;

function costsOfArchive({ ship, index, retention, archiveBytes, indexBytes, entryBytes }) {
  const steps = [ship, index, retention];
  const seconds = (step) => step.cpuSeconds * SLOWDOWN + (step.writes + step.reads) * REQUEST_SECONDS;
  const stored = (tier, bytes) => monthlyCost(S3, tier, bytes);
  return {
    "Archives: 1 month in STANDARD, 11 in GLACIER_IR":
      stored("STANDARD", archiveBytes) + 11 * stored("GLACIER_IR", archiveBytes),
    "Index and catalog: 12 months in STANDARD": 12 * stored("STANDARD", indexBytes + entryBytes),
    "Two lifecycle moves": moveCost(S3, "GLACIER_IR") + moveCost(S3, "DEEP_ARCHIVE"),
    "S3 requests": steps.reduce((sum, { writes, reads }) => sum + writes * PRICE.write + reads * PRICE.read, 0),
    // Three events, each sent, received and deleted alone. Retention's waits are counted as if none overlapped.
    "Lambda and SQS":
      (seconds(index) + seconds(retention)) * INDEX_GB * PRICE.gbSecond + 3 * (PRICE.invocation + 3 * PRICE.sqs),
  };
}

export function billRows(measured) {
  const { archiveBytes, indexBytes, entryBytes } = measured;
  const dollars = (each, fixed = 0) =>
    FLEETS.map((hosts) => `$${(fixed + each * ARCHIVES_A_MONTH * hosts).toFixed(2)}`).join(" / ");
  const costs = { ...costsOfArchive(measured), "Allowance for reports": (REPORT * REPORTS_A_MONTH) / ARCHIVES_A_MONTH };
  const fixed = IDLE_POLLS * PRICE.sqs + MONITORING;
  const cloudWatch = (ingest) => (LOG_MB * 1e6 * ingest + 12 * archiveBytes * CLOUDWATCH.storage) / GB;
  const stepRow = (name) => {
    const { writes, reads, cpuSeconds } = measured[name];
    const time = name === "ship" ? "" : `, ${cpuSeconds.toFixed(2)} s of processor`;
    return [`For each archive: ${name}`, `${writes.toFixed(1)} writes and lists, ${reads.toFixed(1)} reads${time}`];
  };
  const further = monthlyCost(S3, "DEEP_ARCHIVE", archiveBytes) + monthlyCost(S3, "STANDARD", indexBytes + entryBytes);
  return [
    [
      `Bytes stored for ${LOG_MB} MB of log: archive, index, entry`,
      [archiveBytes, indexBytes, entryBytes].map(Math.round).join(", "),
    ],
    ...["ship", "index", "retention"].map(stepRow),
    ...Object.entries(costs).map(([name, each]) => [name, dollars(each)]),
    ["Idle polling of the queues", dollars(0, IDLE_POLLS * PRICE.sqs)],
    ["Allowance for metrics, alarms and the dashboard", dollars(0, MONITORING)],
    [
      `A month for ${FLEETS.join(" / ")} hosts`,
      dollars(
        Object.values(costs).reduce((sum, each) => sum + each),
        fixed,
      ),
    ],
    ["CloudWatch Logs, Standard class", dollars(cloudWatch(CLOUDWATCH.ingest))],
    ["CloudWatch Logs, Infrequent Access class", dollars(cloudWatch(CLOUDWATCH.ingestInfrequent))],
    ["Each further year kept: Cordwood", dollars(12 * further)],
    ["Each further year kept: CloudWatch Logs", dollars(cloudWatch(0))],
  ];
}
