/** The bill for a month once a year of logs is kept under the default policy, at us-east-1 list prices. */
import { MAX_ROWS } from "../../core/upkeep/column-upkeep/compact.ts";
import { GB, monthlyCost, moveCost, pricesWith } from "../../core/upkeep/retention/prices.ts";
import { percent } from "./measure.ts";

export const LOG_MB = 20;
const ARCHIVES_A_MONTH = 10 * 30;
const FLEETS = [10, 10_000];
const S3 = pricesWith();
const PRICE = { write: 5e-6, read: 4e-7, gbSecond: 0.0000133334, invocation: 2e-7, sqs: 4e-7, tag: 1e-6 };
/**
 * A GET or HEAD of an object in GLACIER_IR, or of its tags. In DEEP_ARCHIVE these cost what they do in STANDARD, and so
 * does writing a tag in any tier.
 */
const COLD_READ = 1e-5;
/** INTELLIGENT_TIERING's fees for an object: its move, and a month's monitoring. */
const TIERING = { move: 1e-5, monitoring: 2.5e-6 };
const CLOUDWATCH = { ingest: 0.5, ingestInfrequent: 0.25, storage: 0.03, alarm: 0.1, metric: 0.3, dashboard: 3 };
/** Not measured: what each request to S3 is taken to wait, and how much slower a Lambda's core may be than ours. */
const REQUEST_SECONDS = 0.025;
const SLOWDOWN = 2;
/** Each merge of an archive's words is taken to need as much processor time as rolling them up did. */
const MERGES = 2;
const INDEX_GB = 1769 / 1024;
/** Lambda polls each of the three queues with five requests of 20 seconds, busy or not. */
const IDLE_POLLS = (3 * 5 * 30 * 86_400) / 20;

/** The Columns function works for 12 minutes in every 20. */
const COLUMN_SECONDS_A_DAY = 72 * 12 * 60;
/** An archive is recent for two and a half days on average, and every run of Columns looks at it meanwhile. */
const RECENT_RUNS = 2.5 * 72;
/** The daily pass reads a column file until its month is over, two more days have passed, and nothing is left to do. */
const UNSETTLED_DAYS = 15 + 2 + 1;

const REPORTS_A_MONTH = 25 * 30;
/** The requests are those that `npm run bench cost` checks. The function's time and its log are not measured. */
const REPORT_REQUESTS = { writes: 3, reads: 2 };
const REPORT =
  REPORT_REQUESTS.writes * PRICE.write +
  REPORT_REQUESTS.reads * PRICE.read +
  0.15 * 0.5 * PRICE.gbSecond +
  PRICE.invocation +
  3 * PRICE.sqs +
  (2000 * CLOUDWATCH.ingest) / GB;

const seconds = (step) => step.cpuSeconds * SLOWDOWN + (step.writes + step.reads) * REQUEST_SECONDS;
const requestCost = ({ writes, reads, coldReads = 0 }) =>
  writes * PRICE.write + (reads - coldReads) * PRICE.read + coldReads * COLD_READ;
const monitoringCost = ({ alarms, metrics, dashboards }) =>
  alarms * CLOUDWATCH.alarm + metrics * CLOUDWATCH.metric + dashboards * CLOUDWATCH.dashboard;

/** A month of one schedule. Each run is given two invocations and one queue message, as the watchdog's has. */
function scheduleCost(run) {
  const compute = seconds(run) * (run.memoryMb / 1024) * PRICE.gbSecond;
  return ((30 * 24 * 60) / run.minutes) * (requestCost(run) + compute + 2 * PRICE.invocation + 3 * PRICE.sqs);
}

const stored = (tier, bytes) => monthlyCost(S3, tier, bytes);
const mean = (numbers) => numbers.reduce((sum, each) => sum + each) / numbers.length;

/** A month of an old archive's derived data. An index that has moved keeps its tag, which S3 bills. */
function oldDerivedCost({ indexSizes, indexTiers, entryBytes, rollupBytes }) {
  const index = mean(
    indexSizes.map((bytes, at) => stored(indexTiers[at], bytes) + (indexTiers[at] === "STANDARD" ? 0 : PRICE.tag)),
  );
  // A roll-up is one object for many archives, so no minimum size applies to an archive's share.
  return index + stored("STANDARD", entryBytes) + (rollupBytes * S3.GLACIER_IR.storage) / GB;
}

/** An archive's share of a column file. In a large fleet, files are full when they are made, and are never merged. */
const fileShare = ({ lines }) => lines / MAX_ROWS;

/**
 * Not measured: an archive's share of a year of the runs that look for work. They list 1,000 keys and read 256 entries
 * a request, and read the footer of each file that is not settled.
 */
function columnPasses(measured) {
  const passes = RECENT_RUNS + 365;
  const footers = (RECENT_RUNS + UNSETTLED_DAYS) * fileShare(measured);
  return { writes: passes / 1000, reads: passes / 256 + footers, cpuSeconds: 0 };
}

/** INTELLIGENT_TIERING bills a file as STANDARD_IA once it has been unread for one month, and as GLACIER_IR after three. */
function columnStorage(measured, standardMonths, infrequentMonths, coldMonths) {
  const rate =
    standardMonths * S3.STANDARD.storage +
    infrequentMonths * S3.STANDARD_IA.storage +
    coldMonths * S3.GLACIER_IR.storage;
  const months = standardMonths + infrequentMonths + coldMonths;
  return (measured.columnBytes * rate) / GB + fileShare(measured) * months * TIERING.monitoring;
}

function unreadColumnsCost(measured) {
  const standardMonths = 1 + UNSETTLED_DAYS / 30;
  return columnStorage(measured, standardMonths, 2, 10 - standardMonths) + fileShare(measured) * TIERING.move;
}

function costsOfArchive(measured) {
  const { ship, index, rollup, retention, archiveBytes, indexBytes, entryBytes, rollupBytes, waitingBytes } = measured;
  const movedIndexes = mean(measured.indexTiers.map((tier) => Number(tier !== "STANDARD")));
  // The waiting words, and two roll-ups that merges replace, are each billed for about two days.
  const replacedBytes = ((waitingBytes + MERGES * rollupBytes) * 2) / 30;
  const functionSeconds = seconds(index) + seconds(retention) + seconds(rollup) + MERGES * rollup.cpuSeconds * SLOWDOWN;
  return {
    "Archives: 1 month in STANDARD, 11 in GLACIER_IR":
      stored("STANDARD", archiveBytes) + 11 * stored("GLACIER_IR", archiveBytes),
    "Index, catalog and roll-ups: the large ones 11 months in GLACIER_IR":
      stored("STANDARD", indexBytes + entryBytes + (rollupBytes * 35) / 30 + replacedBytes) +
      11 * oldDerivedCost(measured),
    "Lifecycle moves, and archives' tags":
      (1 + movedIndexes) * moveCost(S3, "GLACIER_IR") +
      moveCost(S3, "DEEP_ARCHIVE") +
      11 * measured.taggedShare * PRICE.tag,
    "S3 requests": [ship, index, rollup, retention].reduce((sum, step) => sum + requestCost(step), 0),
    // Three events, each sent, received and deleted alone. Waits are counted as if none overlapped.
    "Lambda and SQS": functionSeconds * INDEX_GB * PRICE.gbSecond + 3 * (PRICE.invocation + 3 * PRICE.sqs),
    "Columns: storage": unreadColumnsCost(measured),
    "Columns: Lambda and requests": [measured.columns, columnPasses(measured)].reduce(
      (sum, step) => sum + requestCost(step) + seconds(step) * INDEX_GB * PRICE.gbSecond,
      0,
    ),
  };
}

export function billRows(measured, { basic, full }) {
  const { archiveBytes, indexBytes, entryBytes, schedules, report } = measured;
  if (report.writes !== REPORT_REQUESTS.writes || report.reads !== REPORT_REQUESTS.reads)
    throw new Error(`a report now takes ${report.writes} writes and ${report.reads} reads; change REPORT_REQUESTS`);
  const dollars = (each, fixed = 0) =>
    FLEETS.map((hosts) => `$${(fixed + each * ARCHIVES_A_MONTH * hosts).toFixed(2)}`).join(" / ");
  const costs = { ...costsOfArchive(measured), "Allowance for reports": (REPORT * REPORTS_A_MONTH) / ARCHIVES_A_MONTH };
  const fixedCosts = {
    "Idle polling of the queues": IDLE_POLLS * PRICE.sqs,
    "Scheduled runs": schedules.reduce((sum, run) => sum + scheduleCost(run), 0),
    [`Basic monitoring: ${basic.alarms} alarms, ${basic.metrics} metric`]: monitoringCost(basic),
  };
  const fixed = Object.values(fixedCosts).reduce((sum, each) => sum + each);
  const cloudWatch = (ingest) => (LOG_MB * 1e6 * ingest + 12 * archiveBytes * CLOUDWATCH.storage) / GB;
  const eachArchive = Object.values(costs).reduce((sum, each) => sum + each);
  const shareOfCloudWatch = (hosts) =>
    percent(eachArchive + fixed / (ARCHIVES_A_MONTH * hosts), cloudWatch(CLOUDWATCH.ingest));
  const stepRow = (name) => {
    const { writes, reads, coldReads, cpuSeconds } = measured[name];
    const time = name === "ship" ? "" : `, ${cpuSeconds.toFixed(2)} s of processor`;
    const readText = `${reads.toFixed(1)} reads (${coldReads.toFixed(1)} in GLACIER_IR)`;
    return [`For each archive: ${name}`, `${writes.toFixed(1)} writes and lists, ${readText}${time}`];
  };
  const further =
    monthlyCost(S3, "DEEP_ARCHIVE", archiveBytes) + oldDerivedCost(measured) + columnStorage(measured, 0, 0, 1);
  const columnSeconds = seconds(measured.columns) + seconds(columnPasses(measured));
  return [
    [
      `Bytes stored for ${LOG_MB} MB of log: archive, index, entry, roll-up, columns`,
      [archiveBytes, indexBytes, entryBytes, measured.rollupBytes, measured.columnBytes].map(Math.round).join(", "),
    ],
    ...["ship", "index", "rollup", "columns", "retention"].map(stepRow),
    ["Hosts for each run of Columns", Math.round(COLUMN_SECONDS_A_DAY / columnSeconds / (ARCHIVES_A_MONTH / 30))],
    ...schedules.map(({ name, writes, reads, cpuSeconds }) => [
      `For each idle run: ${name}`,
      `${writes} writes and lists, ${reads} reads, ${cpuSeconds.toFixed(2)} s of processor`,
    ]),
    ...Object.entries(costs).map(([name, each]) => [name, dollars(each)]),
    ...Object.entries(fixedCosts).map(([name, each]) => [name, dollars(0, each)]),
    [`A month for ${FLEETS.join(" / ")} hosts`, dollars(eachArchive, fixed)],
    ["Share of CloudWatch Logs, Standard class", FLEETS.map(shareOfCloudWatch).join(" / ")],
    [
      "Reading every column file every month adds",
      dollars(columnStorage(measured, 12, 0, 0) - unreadColumnsCost(measured)),
    ],
    [
      `Full monitoring adds: ${full.alarms} alarms, ${full.metrics} metrics and a dashboard in all`,
      dollars(0, monitoringCost(full) - monitoringCost(basic)),
    ],
    ["CloudWatch Logs, Standard class", dollars(cloudWatch(CLOUDWATCH.ingest))],
    ["CloudWatch Logs, Infrequent Access class", dollars(cloudWatch(CLOUDWATCH.ingestInfrequent))],
    ["Each further year kept: Cordwood", dollars(12 * further)],
    ["Each further year kept: CloudWatch Logs", dollars(cloudWatch(0))],
  ];
}

/** What live lines add for one host and month, from the measurements of one day at five minutes. */
export function liveCosts({ ticks, upkeep, covers, writtenBytes, meanLiveBytes }) {
  return {
    "The host's uploads": 30 * ticks * PRICE.write,
    "72 more reports a day": 30 * 72 * REPORT,
    "Upkeep's requests, and cover records": 30 * (requestCost(upkeep) + covers * PRICE.write),
    "Upkeep's time": 30 * (seconds(upkeep) * INDEX_GB * PRICE.gbSecond + 24 * PRICE.invocation),
    "Live objects, and three days of deleted ones": monthlyCost(S3, "STANDARD", meanLiveBytes + 3 * writtenBytes),
  };
}

/** A month of what one check of the rules on content adds to a run of the watchdog. */
export function contentCheckCost(check) {
  return 30 * 288 * (requestCost(check) + seconds(check) * INDEX_GB * PRICE.gbSecond);
}
