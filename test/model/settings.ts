/** The operator's choices, and the logrotate config and settings file that say them. */
import { RECIPIENT } from "./oracle/age.ts";
import { PARSERS } from "./oracle/columns.ts";
import { TEAMS } from "./oracle/labels.ts";

export const MODES = ["create", "nocreate", "copytruncate", "copy", "renamecopy; create"];
export const COMPRESSIONS = ["nocompress", "compress", "compress; delaycompress"];
export const PROTECTIONS = [
  { redact: true },
  { encrypt: true },
  { redact: true, encrypt: true },
  { redact: true },
  { encrypt: true },
  { keepsOnHost: true },
];
/** The rules that the pods and the bucket may have. */
export const PRIVACIES = [{}, {}, { redact: true }, { encrypt: true }, { redact: true, encrypt: true }];

/** The bucket's name is its lines' host, which `--from-host web1*` must select. */
export const BUCKET_NAME = "web1-edge";
export const BUCKET_URL = `s3://${BUCKET_NAME}/edge/`;

/** What a failing sequence's set-up is shrunk towards. */
export const PLAIN_SET_UP = {
  mode: "create",
  compression: "nocompress",
  rotate: 3,
  hasOldDir: false,
  isArchiveOnly: false,
  keepsTail: false,
  isLive: false,
  hasNotary: false,
  expiryDays: 2555,
  hasDefaultStream: false,
  hasSourceBesideApp: false,
  hasRuleInSource: false,
  removesJobFiles: false,
  isUndated: false,
  isAligned: false,
  hasPods: false,
  hasBucket: false,
  /** The label `team`: at the `top` of the settings, and for each log. */
  teams: {},
  parser: undefined,
  rules: { app: {}, job: {}, pod: {}, edge: {} },
};

export function chooseSetUp(random) {
  const isArchiveOnly = random.chance(0.12);
  const rule = () => (random.chance(0.6) ? random.pick(PROTECTIONS) : {});
  return {
    mode: random.pick(isArchiveOnly ? ["create", "copytruncate"] : MODES),
    compression: random.pick(COMPRESSIONS),
    rotate: isArchiveOnly ? 50 : random.pick([0, 1, 3, 3]),
    hasOldDir: random.chance(0.25),
    isArchiveOnly,
    keepsTail: !isArchiveOnly && random.chance(0.25),
    isLive: random.chance(0.6),
    hasNotary: random.chance(0.3),
    expiryDays: random.pick([30, 2555]),
    hasDefaultStream: random.chance(0.3),
    hasSourceBesideApp: random.chance(0.15),
    hasRuleInSource: random.chance(0.3),
    removesJobFiles: random.chance(0.3),
    isUndated: random.chance(0.25),
    isAligned: random.chance(0.5),
    hasPods: random.chance(0.45),
    hasBucket: random.chance(0.35),
    teams: random.chance(0.6) ? { top: random.pick(TEAMS), app: random.pick([undefined, ...TEAMS]) } : {},
    parser: random.pick([undefined, ...Object.keys(PARSERS)]),
    rules: { app: rule(), job: rule(), pod: random.pick(PRIVACIES), edge: random.pick(PRIVACIES) },
  };
}

export function logrotateConfig({ mode, compression, rotate, hasOldDir }, log) {
  const directives = `missingok; ${mode}; ${compression}; rotate ${rotate}${hasOldDir ? "; olddir old; createolddir" : ""}`;
  return `${log} {\n${directives.replaceAll("; ", "\n")}\n}\n`;
}

/** `redact: null` is what YAML makes of `redact:` with nothing after it. */
function protectionKeys({ redact, encrypt, mistake }) {
  return {
    redact: mistake === "redact" ? null : redact ? ["email"] : redact === false ? [] : undefined,
    encrypt: mistake === "encrypt" ? "age1mistyped" : encrypt ? RECIPIENT : undefined,
  };
}

export const parsersOf = ({ parser }) => parser && [{ stream: "*", extract: PARSERS[parser].extract }];

/** The settings, as JSON, which is YAML too. `logs` is the folder that holds each log's own folder. */
export function settingsText(setUp, { logs, archive, notary }) {
  const { rules, hasRuleInSource } = setUp;
  const labelsOf = (place) => setUp.teams[place] && { team: setUp.teams[place] };
  const archiveKey = ({ keepsOnHost }) => (keepsOnHost ? false : undefined);
  const app = {
    match: `${logs}/app/app.log`,
    stream: setUp.hasDefaultStream ? undefined : "app",
    keep_tail: setUp.keepsTail ? 600 : undefined,
    archive: archiveKey(rules.app),
    labels: labelsOf("app"),
    ...protectionKeys(rules.app),
  };
  const job = {
    match: "job/job.log",
    archive: archiveKey(rules.job),
    ...(!hasRuleInSource && protectionKeys(rules.job)),
  };
  const files = [
    {
      match: `${logs}/job/job*`,
      stream: "job",
      labels: labelsOf("job"),
      remove_after: setUp.removesJobFiles ? 0 : undefined,
      ...(hasRuleInSource && protectionKeys(rules.job)),
    },
    { match: `${logs}/other/*`, stream: "other" },
    ...(setUp.hasSourceBesideApp ? [{ match: `${logs}/app/*.log*`, exclude: ["app.log*"], redact: ["ip"] }] : []),
  ];
  const kubernetes = {
    directory: "host/pods",
    api_server: false,
    ephemeral: false,
    labels: labelsOf("pod"),
    ...protectionKeys(rules.pod),
  };
  const s3 = [{ url: BUCKET_URL, labels: labelsOf("edge"), ...protectionKeys(rules.edge) }];
  return JSON.stringify({
    archive,
    logrotate: "rotate.conf",
    logrotate_state: "host/state",
    archive_only: setUp.isArchiveOnly,
    live: setUp.isLive && "1s",
    writers: { quiet_period: 0, wait: 0 },
    retention: { expire: `${setUp.expiryDays}d` },
    notary: setUp.hasNotary ? notary : undefined,
    logs: [app, job],
    labels: labelsOf("top"),
    parsers: parsersOf(setUp),
    columns: { fields: ["kind"] },
    sources: { files, kubernetes: setUp.hasPods ? kubernetes : undefined, s3: setUp.hasBucket ? s3 : undefined },
  });
}
