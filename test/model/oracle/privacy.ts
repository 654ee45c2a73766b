/** What the settings protect never leaves the host unprotected, and never enters the spool so. */
import fs from "node:fs";
import { ofKind } from "./survey.ts";

const PROTECTIONS = ["redact", "encrypt", "keepsOnHost"];
const DROP_WARNING = /^warning: the settings no longer have /m;

/** The protection that a log must get now. With `waits`, nothing new of the log may be sealed or shipped. */
export function protectionOf({ setUp, settingsFile, host }, log) {
  if (settingsFile !== "whole") {
    const remembered = host.protected[log] ?? [];
    return { ...Object.fromEntries(remembered.map((name) => [name, true])), waits: remembered.length > 0 };
  }
  const rule = setUp.rules[log] ?? {};
  return rule.mistake ? { ...rule, [rule.mistake]: true, waits: true } : rule;
}

const copiesIn = (files) => files.flatMap((file) => file.copies.map((copy) => ({ ...copy, file })));
const formOf = ({ line, isPlain, hasAddress }) => `${line.id} ${isPlain} ${hasAddress}`;

function added(before, after) {
  const known = new Set(before);
  return after.filter((file) => !known.has(file));
}

/** The copies that a command put in a store, apart from those that upkeep moved there from live objects as they were. */
function shippedCopies({ before, after }) {
  return [...after.stores].flatMap(([name, files]) => {
    const earlier = before.stores.get(name);
    const wasLive = new Set(copiesIn(ofKind(earlier, "live", "other")).map(formOf));
    const names = new Set(earlier.map((file) => file.name));
    const wasPending = new Set(copiesIn(earlier.filter(({ isPending }) => isPending)).map(formOf));
    const copies = copiesIn(added(earlier, files)).filter((copy) => !wasPending.has(formOf(copy)));
    return copies.filter((copy) =>
      copy.file.kind === "archive" ? !names.has(copy.file.name) : !wasLive.has(formOf(copy)),
    );
  });
}

/** Keeps `host.protected` to what the host has shown that it knows, and checks that it says when an edit drops that. */
function checkMemory(world, { args, status, stderr }, sealed) {
  const { host, edits } = world;
  if (DROP_WARNING.test(stderr) && status !== "killed") {
    if (host.warnedAtEdit === edits) world.fail("the warning of a dropped protection came twice", stderr);
    host.warnedAtEdit = edits;
  }
  for (const log of ["app", "job", "pod"]) {
    const rule = protectionOf(world, log);
    if (rule.waits) continue;
    const isSealed = sealed.some(({ line }) => line.log === log);
    const isRotated = log === "app" && args[0] === "run" && status === 0 && fs.existsSync(world.appLog);
    const remembered = host.protected[log] ?? [];
    if (remembered.some((name) => !rule[name]) && !rule.keepsOnHost) host.owedWarnings.push(log);
    const isShown = (name) => (name === "keepsOnHost" ? isRotated : isSealed && status !== "killed");
    host.protected[log] = PROTECTIONS.filter((name) => rule[name] && (remembered.includes(name) || isShown(name)));
    if (DROP_WARNING.test(stderr) || status === "killed") host.owedWarnings = [];
    if (!host.owedWarnings.includes(log) || !isSealed) continue;
    if (PROTECTIONS.some((name) => rule[name])) continue;
    world.fail("an edit dropped protection without a warning", log);
  }
}

export function checkPrivacy(world, change) {
  const { before, after } = change;
  const waiting = copiesIn(before.data);
  const wasSealed = new Set(waiting.map(({ line }) => line));
  const wasSealedWithAddress = new Set(waiting.filter(({ hasAddress }) => hasAddress).map(({ line }) => line));
  const waitingForms = new Set(waiting.map(formOf));
  const spooled = copiesIn(added(before.data, after.data)).filter((copy) => !waitingForms.has(formOf(copy)));
  const copies = [...shippedCopies(change), ...spooled];

  const rules = Object.fromEntries(
    ["app", "job", "other", "pod", "edge"].map((log) => [log, protectionOf(world, log)]),
  );
  // Of the three rules, only `encrypt` reaches what was sealed before the rule was written.
  const LEAKS = {
    "a line left unencrypted": (rule, { isPlain }) => rule.encrypt && isPlain,
    "a line left unredacted": (rule, { line, hasAddress }) =>
      rule.redact && hasAddress && !wasSealedWithAddress.has(line),
    "a line left despite archive: false": (rule, { line }) => rule.keepsOnHost && !wasSealed.has(line),
    "a line left while its log had to wait": (rule, { line }) => rule.waits && !wasSealed.has(line),
  };
  for (const [kind, isLeak] of Object.entries(LEAKS)) {
    const leaks = copies.filter((copy) => isLeak(rules[copy.line.log], copy));
    world.failFor(
      kind,
      leaks.map(({ line }) => line),
      `in ${leaks[0]?.file.name}`,
    );
  }
  const inHeaders = [...after.stores.values()].flat().flatMap(({ inHeader = [] }) => inHeader);
  world.failFor(
    "a header quotes a line",
    inHeaders.map(({ line }) => line),
  );

  if (copies.some(({ isPlain }) => !isPlain)) world.events.add("a line was encrypted");
  if (copies.some(({ hasAddress }) => !hasAddress)) world.events.add("a line was redacted");
  if (change.isByHost && world.settingsFile === "whole")
    checkMemory(
      world,
      change,
      copies.filter(({ line }) => !wasSealed.has(line)),
    );
}
