/** What can be wrong. A rule finds conditions; the ledger makes an alert of each. docs/reference/alerts.md has the runbook. */

/** From mild to grave. */
export const SEVERITIES = ["info", "warning", "critical"] as const;
export type Severity = (typeof SEVERITIES)[number];

interface BuiltInAlertRule {
  readonly title: string;
  readonly severity: Severity;
  readonly advice: string;
  /** The rule reports an event and not a fault, so it is sent once, with no reminder and no resolution. */
  readonly isNotice?: true;
}

const TABLE = {
  "rotation-failed": {
    title: "Rotation failed",
    severity: "critical",
    advice: 'On the host, fix the cause, then run "cordwood run --verbose". The log grows until it is rotated.',
  },
  "writer-not-reopened": {
    title: "A writer did not reopen its log",
    severity: "warning",
    advice: "Reload or restart the process. Then give the log a postrotate script that does so, or copytruncate.",
  },
  "disk-filling": {
    title: "A disk is filling up",
    severity: "warning",
    advice: 'Free some space. "cordwood doctor" on the host finds large logs and deleted logs that are still open.',
  },
  "shipping-stalled": {
    title: "Shipping has stalled",
    severity: "critical",
    advice: 'Run "cordwood ship" on the host to see why. Nothing is lost while the spool has room.',
  },
  "protection-dropped": {
    title: "A log has lost its protection",
    severity: "critical",
    advice:
      'If the edit was a mistake, correct the host\'s settings at once. "cordwood doctor" shows what each log gets.',
    isNotice: true,
  },
  "log-growing": {
    title: "A log is growing far faster than usual",
    severity: "warning",
    advice: "Read the end of the log: look for a loop of errors, or debug output left on. maxsize protects the disk.",
  },
  "log-quiet": {
    title: "A busy log has gone quiet",
    severity: "warning",
    advice: "Check that the program is running and gets traffic, and that it is not writing to a deleted file.",
  },
  "error-jump": {
    title: "Error lines have jumped",
    severity: "warning",
    advice: 'Read them with "cordwood search error --stream STREAM --from-host HOST --since 1d".',
  },
  "log-content": {
    title: "A log has lines that a rule looks for",
    severity: "warning",
    advice: 'Read them with "cordwood search" and the terms of each rule that is named.',
  },
  "rule-failing": {
    title: "A rule on content is not working",
    severity: "warning",
    advice: 'Mend the cause that is named, and check the rule with "cordwood alert try RULE".',
  },
  "host-silent": {
    title: "A host has gone silent",
    severity: "critical",
    advice:
      'Check the host, its timer and "cordwood doctor". If it is gone for good, run "cordwood alert retire HOST".',
  },
  "report-unreadable": {
    title: "A host's report cannot be read",
    severity: "warning",
    advice: "If the host runs a newer Cordwood, upgrade the stack. If not, find out what writes under its name.",
  },
  "archive-damaged": {
    title: "An archive is damaged",
    severity: "critical",
    advice: 'Put back a good copy, such as an older version in the bucket, and run "cordwood maintain --rebuild".',
  },
  "chain-broken": {
    title: "An archive is missing or altered",
    severity: "critical",
    advice: 'Run "cordwood verify" for the stream and host. The stack\'s bucket keeps deleted versions for 30 days.',
  },
  "verify-failed": {
    title: "A check of the archive failed",
    severity: "critical",
    advice: 'Run "cordwood verify --read" on the maintainer, for the stream that is named, and follow its advice.',
  },
  "notary-failing": {
    title: "The timestamp authority gives no token",
    severity: "warning",
    advice: "Check notary.url, notary.ca and the network. Statements wait, and get their tokens when it answers.",
  },
  "restore-ready": {
    title: "A restore is ready",
    severity: "info",
    advice: "Search or read it now: the thawed copy lasts only for the days that were asked for.",
    isNotice: true,
  },
  "stack-alarm": {
    title: "One of the stack's alarms is on",
    severity: "critical",
    advice: "Read the log of the function that the alarm names. Redrive dead letters once the cause is fixed.",
  },
  "target-failing": {
    title: "Alerts are not reaching a target",
    severity: "warning",
    advice: 'Check its address and key, and try "cordwood alert test". Its alerts wait until it answers.',
  },
  test: {
    title: "This is a test",
    severity: "info",
    advice: "Nothing: alerts reach this target.",
    isNotice: true,
  },
} as const satisfies Record<string, BuiltInAlertRule>;

export type RuleName = keyof typeof TABLE;
export const RULES: Readonly<Record<RuleName, BuiltInAlertRule>> = TABLE;
export const RULE_NAMES = Object.keys(TABLE) as RuleName[];

export interface AlertCondition {
  readonly rule: RuleName;
  /** A log, a disk, an archive or an alarm; empty for the host as a whole. */
  readonly subject: string;
  readonly detail: string;
  /** Defaults to the rule's severity. */
  readonly severity?: Severity | undefined;
  /** Defaults to the rule's title. */
  readonly ruleTitle?: string | undefined;
  /** Defaults to the rule's advice. */
  readonly advice?: string | undefined;
  readonly host?: string | undefined;
  readonly stream?: string | undefined;
  /** The names of the targets that are told of this condition in another way, and so are skipped. */
  readonly except?: string[] | undefined;
  /** The names of the only targets that are told, whatever their own `severity` and `streams` say. */
  readonly only?: string[] | undefined;
  /** Set if the condition stands for this many rows of a query, which have no conditions of their own. */
  readonly unlistedRows?: number | undefined;
  /** For a row of a query: the command that shows all the rows. */
  readonly rowsCommand?: string | undefined;
  /**
   * Set if `stream` is only one of the condition's streams. That stream then decides where the alert is sent, but no
   * message names the stream.
   */
  readonly hasOtherStreams?: boolean | undefined;
  /** The condition raises no alert if it clears before this time. */
  readonly notBeforeMs?: number | undefined;
  /** The condition ends by itself at this time. */
  readonly lapsesMs?: number | undefined;
}

export function severityOf({ rule, severity }: AlertCondition): Severity {
  return severity ?? RULES[rule].severity;
}

export function adviceOf({ rule, advice }: Pick<AlertCondition, "rule" | "advice">): string {
  return advice ?? RULES[rule].advice;
}

export function isGraver(a: Severity, b: Severity): boolean {
  return SEVERITIES.indexOf(a) > SEVERITIES.indexOf(b);
}

/** Identifies a condition for as long as it lasts, even when its detail or severity changes. */
export function conditionKey({ rule, subject }: AlertCondition): string {
  return `${rule} ${subject}`;
}
