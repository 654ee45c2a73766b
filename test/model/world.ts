/**
 * A host and its stores, in a scratch folder. `host/` is the host's disk, with its logs and its data directory. The logs
 * are `app`, which logrotate's config names, and the file sources `job` and `other`, `pod` from containers, and `edge`
 * from a bucket.
 */

import fs from "node:fs";
import { Bucket } from "../support/s3/bucket.ts";
import { S3Server } from "../support/s3-server.ts";
import { Sandbox } from "../support/sandbox.ts";
import { Authority } from "./machine/authority.ts";
import { Clock, DAY_MS } from "./machine/clock.ts";
import { Disk } from "./machine/disk.ts";
import { IDENTITY } from "./oracle/age.ts";
import { excuseLongSilences } from "./oracle/doubles.ts";
import { checkLabels } from "./oracle/labels.ts";
import { Lines, textOf } from "./oracle/lines.ts";
import { checkPrivacy } from "./oracle/privacy.ts";
import { checkRecord, checkRun } from "./oracle/record.ts";
import { checkPodsCopied } from "./oracle/sources.ts";
import { Surveyor } from "./oracle/survey.ts";
import { BUCKET_NAME, logrotateConfig, parsersOf, settingsText } from "./settings.ts";

export class World extends Sandbox {
  clock = new Clock(this.path("clock"));
  disk = new Disk(this.clock);
  authority = new Authority();
  s3 = new S3Server();
  bucket = Object.assign(new Bucket(), { now: () => this.clock.trueMs });
  /** The lines of each object in the bucket, by its key. */
  objects = new Map();
  lines = new Lines();
  #surveyor = new Surveyor(this.lines);
  #program;

  /** What goes with the host's disk in a snapshot or a clone. `protected` is what the host must remember of each log. */
  host = {
    name: "web1",
    logs: "logs",
    protected: {},
    owedWarnings: [],
    wasKilled: false,
    followedPods: [],
    owesGap: false,
  };
  /** The same for the disks in `snapshot/` and `clone/`. */
  snapshot;
  clone;
  /** The descriptor of a writer that does not reopen `app.log`. */
  writerFd;
  /** "whole", "empty" or "gone". */
  settingsFile = "whole";
  edits = 0;
  /** The stores that the settings have named. The last is the current one. */
  homes = ["archive0"];
  isMounted = true;
  holds = [];
  /** False once lines have come by more than one way, so that their order is open. */
  isInOrder = true;
  /** True once an operator has destroyed an archive for good, which `verify` must be free to report. */
  hasLostArchive = false;
  /** True while the next run has a damaged archive in the spool to report. */
  mayFailOnce = false;
  /** True once the runtime has deleted a container's file. */
  mayHaveGap = false;
  /** When each archive expired, by its key. */
  expiredMs = new Map();

  problems = [];
  /** The commands and what they said, for the report of a failure. */
  story = [];
  /** What happened, by name, to show that the checks had something to check. */
  events = new Set();

  constructor(program, setUp) {
    super();
    this.#program = program;
    this.setUp = structuredClone(setUp);
    for (const name of ["app", "app/old", "job", "other"]) fs.mkdirSync(this.logPath(name), { recursive: true });
    fs.mkdirSync(this.path("host/data"), { mode: 0o700 });
    fs.mkdirSync(this.path("host/pods"));
    this.s3.buckets.set(BUCKET_NAME, this.bucket);
    this.write("identity.txt", `${IDENTITY}\n`);
    this.write("root.pem", Authority.ROOT_PEM);
    this.seen = this.survey();
  }

  get home() {
    return this.homes.at(-1);
  }

  /** Where the current store's files are. */
  get storePath() {
    return this.path(this.isMounted ? this.home : "unmounted");
  }

  get appLog() {
    return this.logPath("app/app.log");
  }

  logPath(...names) {
    return this.path("host", this.host.logs, ...names);
  }

  isDue({ writtenMs }) {
    return this.clock.trueMs - writtenMs >= this.setUp.expiryDays * DAY_MS;
  }

  configure() {
    this.edits++;
    this.write("reader.yaml", JSON.stringify({ parsers: parsersOf(this.setUp) }));
    this.write("rotate.conf", logrotateConfig(this.setUp, this.appLog));
    const notary = { url: this.authority.url, ca: "root.pem" };
    const text = settingsText(this.setUp, { logs: this.logPath(), archive: this.home, notary });
    if (this.settingsFile === "gone") fs.rmSync(this.path("cordwood.yaml"), { force: true });
    else this.write("cordwood.yaml", this.settingsFile === "empty" ? "" : text);
  }

  /** The kernel's clock for files lags by a tick, and a line's time must not be later than its file's. */
  newText(log, count, writtenMs = this.clock.trueMs - 20) {
    const { isUndated, isAligned } = this.setUp;
    return textOf(this.lines.add(count, { log, writtenMs, isAligned, isDated: !(isUndated && log === "app") }));
  }

  /** Notes a problem. `kind` names the promise that was broken, and stays the same while a sequence is shrunk. */
  fail(kind, detail) {
    if (this.problems.some((problem) => problem.kind === kind)) return;
    this.problems.push({ kind, detail, step: this.step, storyLength: this.story.length });
  }

  /** Notes a problem if there are any such `lines`. */
  failFor(kind, lines, where = "") {
    const ids = [...new Set(lines)].map(({ id }) => `n${id}`);
    if (ids.length > 0) this.fail(kind, `${ids.length} of ${lines[0].log}, from ${ids[0]} to ${ids.at(-1)} ${where}`);
  }

  /** The files that may hold lines: `store` is the current store, and `stores` has every store by name. */
  survey() {
    const under = (...names) => this.#surveyor.filesUnder(this.path(...names));
    const folderOf = (name) => (name === this.home && !this.isMounted ? "unmounted" : name);
    const stores = new Map([...this.homes, "trial"].map((name) => [name, under(folderOf(name))]));
    const clone = this.clone
      ? [...under("clone", this.clone.logs), ...under("clone/data"), ...under("clone/pods")]
      : [];
    const isPodCopy = ({ name }) => name.startsWith("containers/");
    const data = under("host/data");
    return {
      stores,
      store: stores.get(this.home),
      data: data.filter((file) => !isPodCopy(file)),
      pods: under("host/pods"),
      podCopies: data.filter(isPodCopy),
      logs: under("host", this.host.logs),
      clone,
    };
  }

  /** Takes in what the operator and the programs have done to the files, so that no command is blamed for it. */
  look() {
    this.seen = this.survey();
    return this.seen;
  }

  /** Runs a command that may change files, and checks what it did. */
  async command(args, { killAtChange, env } = {}) {
    this.clock.advance(2000);
    const before = this.look();
    // Without its settings, a host knows its archive from the environment.
    const archive = this.settingsFile === "whole" ? {} : { CORDWOOD_ARCHIVE: this.path(this.home) };
    const own = { CORDWOOD_SETTINGS: this.path("cordwood.yaml"), CORDWOOD_DATA_DIR: this.path("host/data") };
    const allEnv = { ...own, CORDWOOD_HOST: this.host.name, ...archive, ...env };
    const result = await this.#run(args, allEnv, killAtChange);
    this.story.push(`  cordwood ${args.join(" ")}: ${result.status}\n${result.stderr}`.trimEnd());
    this.clock.advance(10);
    this.seen = this.survey();
    const change = { ...result, args, before, after: this.seen, isByHost: !env?.CORDWOOD_DATA_DIR };
    excuseLongSilences(this);
    checkPrivacy(this, change);
    checkRecord(this, change);
    checkLabels(this, change);
    if (result.status === "killed") this.events.add("a command was killed");
    return result;
  }

  /** `job` is `run`, or `rotate`, which does not ship. */
  async run({ job = "run", flags = [], ...options } = {}) {
    // An archive sorts by its last write, so a head that is cut later sorts after the tail that upkeep has archived.
    if (this.setUp.keepsTail && this.seen.store.some(({ kind }) => kind === "upkeep")) this.isInOrder = false;
    const result = await this.command(
      [job, ...flags, "--state", this.path("host/state"), this.path("rotate.conf")],
      options,
    );
    if (job === "run" && this.settingsFile === "whole")
      checkPodsCopied(this, result, fs.globSync(this.path("host/pods/*/app")));
    const isOrdinary = job === "run" && !flags.includes("--archive") && this.clock.errorMs === 0;
    if (isOrdinary && result.status !== "killed") checkRun(this, result);
    if (isOrdinary && result.status === 0 && this.isMounted && fs.existsSync(this.path(this.home, ".cordwood-store")))
      this.host.knownHome = this.home;
    // What a killed rotation has left half done is for the next one to finish, and not for an operator to destroy.
    this.host.wasKilled = result.status === "killed" || (this.host.wasKilled && result.status !== 0);
    return result;
  }

  /** Runs a command on a reader's machine, which has the store and no settings. */
  read(...args) {
    return this.readWith({}, ...args);
  }

  readWith(added, ...args) {
    const env = { CORDWOOD_ARCHIVE: this.storePath, CORDWOOD_DATA_DIR: this.path("reader"), CORDWOOD_HOST: "reader" };
    return this.#run(args, { ...env, ...added });
  }

  async #run(args, env, killAtChange) {
    const endpoint = this.setUp.hasBucket && { AWS_ENDPOINT_URL: this.s3.endpoint };
    const result = await this.#program.run(this, args, { ...env, ...endpoint }, killAtChange);
    if (/^\s+at /m.test(result.stderr)) this.fail("a command crashed", `${args[0]}: ${result.stderr}`);
    return result;
  }

  markDamaged(path) {
    this.#surveyor.damaged.add(fs.readFileSync(path, "latin1"));
  }

  closeWriter() {
    if (this.writerFd !== undefined) fs.closeSync(this.writerFd);
    this.writerFd = undefined;
  }

  async remove() {
    await this.s3.stop();
    this.closeWriter();
    for (const part of [this.clock, this.disk]) part.close();
    if (this.authority.url) this.authority.close();
    super.remove();
  }
}
