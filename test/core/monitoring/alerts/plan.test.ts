import fc from "fast-check";
import { expect, test } from "vitest";
import { EMPTY_LEDGER, foldNotes } from "../../../../core/monitoring/alerts/ledger.ts";
import { composeMessage } from "../../../../core/monitoring/alerts/message.ts";
import { planMessage, stateAfterDelivery } from "../../../../core/monitoring/alerts/plan.ts";
import { KINDS } from "../../../../core/monitoring/alerts/send/kinds.ts";

const MINUTE_MS = 60_000;

/** A ledger and one target. `at(minute, notes)` gives the messages that the target then gets. */
function world(target = {}) {
  let [ledger, state] = [EMPTY_LEDGER, { sinceMs: 0, told: {}, sent: [] }];
  return (minute, notes = []) => {
    const [nowMs, messages] = [minute * MINUTE_MS, []];
    ledger = foldNotes(ledger, notes, [], nowMs);
    for (;;) {
      const situation = {
        alerts: ledger.alerts,
        target: { name: "t", type: "slack", ...target },
        state,
        remindMs: 720 * MINUTE_MS,
        nowMs,
      };
      const { next } = planMessage(situation);
      if (!next) return messages;
      messages.push(next.message);
      state = stateAfterDelivery(situation, next);
    }
  };
}

const note = (host, order, ...conditions) => ({
  scope: `host/${host}`,
  order,
  conditions: conditions.map((fields) => ({ rule: "host-silent", subject: "", detail: "d", host, ...fields })),
});
const counts = (messages) => messages.map(({ status, count }) => `${status} ${count}`);

test("a thousand hosts that fail over an hour make a few messages, and remind together", () => {
  const at = world();
  const messages = Array.from({ length: 100 }, (_, minute) =>
    at(minute, minute < 50 ? Array.from({ length: 20 }, (_, n) => note(`h${minute}-${n}`, 1, {})) : []),
  ).flat();
  expect(messages.length).toBeLessThanOrEqual(8);
  expect(messages.reduce((sum, { count }) => sum + count, 0)).toBe(1000);
  expect(counts([...at(720), ...at(800)])).toEqual(["reminder 1000"]);
});

test("however notes are doubled and delayed, a target hears of beginnings and ends in turn, and ends up right", () => {
  const arrivals = fc.array(fc.tuple(fc.nat(7), fc.nat(20)), { maxLength: 30 });
  const check = (states, deliveries) => {
    const at = world();
    let minute = 0;
    const told = [...deliveries, [7, 0], [7, 60], [7, 60]].flatMap(([order, pause]) => {
      minute += pause;
      return at(minute, [states[order] ? note("a", order, {}) : note("a", order)]);
    });
    const statuses = told.map(({ status }) => status);
    const open =
      statuses.filter((status) => status === "firing").length -
      statuses.filter((status) => status === "resolved").length;
    expect(open).toBe(Number(states[7]));
    expect(statuses).toEqual(statuses.map((_, index) => (index % 2 ? "resolved" : "firing")));
  };
  fc.assert(fc.property(fc.array(fc.boolean(), { minLength: 8, maxLength: 8 }), arrivals, check), {
    seed: 6,
    numRuns: 500,
  });
});

test("routing is by least severity and by stream, and an alert that eases is still resolved", () => {
  const disk = (severity) => ({ rule: "disk-filling", severity });
  const paged = world({ severity: "critical" });
  const steps = [[disk("warning")], [disk("critical")], [disk("warning")], [disk("critical")], []];
  expect(steps.map((step, order) => counts(paged(order, [note("a", order, ...step)])).join())).toEqual([
    "",
    "firing 1",
    "",
    "",
    "resolved 1",
  ]);
  const notes = [note("a", 1, { stream: "nginx.access" }), note("b", 1, { stream: "auth" }), note("c", 1, {})];
  expect(world({ streams: ["nginx.*"] })(0, notes)).toMatchObject([{ count: 1, alerts: [{ host: "a" }] }]);
});

test("Riemann is told of every alert, and at once however often a condition comes and goes", () => {
  const at = world({ type: "riemann" });
  const fleet = Array.from({ length: 30 }, (_, n) => note(`h${n}`, 1, {}));
  expect(at(0, fleet).map(({ alerts }) => alerts.length)).toEqual([30]);
  for (let minute = 2; minute < 20; minute += 2) {
    expect(counts(at(minute, [note("h0", minute)]))).toEqual(["resolved 1"]);
    expect(counts(at(minute + 1, [note("h0", minute + 1, {})]))).toEqual(["firing 1"]);
  }
});

test("a PagerDuty incident is resolved only when all of it is", () => {
  const at = world({ type: "pagerduty" });
  const [first] = at(0, [note("a", 1, {}), note("b", 1, {})]);
  const [second] = at(1, [note("c", 1, {})]);
  expect(at(2, [note("a", 2), note("c", 2)])).toMatchObject([{ status: "resolved", incident: second.incident }]);
  expect(at(3, [note("b", 2)])).toMatchObject([{ status: "resolved", incident: first.incident, count: 2 }]);
});

test.each(["&", "*", "語", '"', "\n", "😀"])(
  "a huge group with names of %j keeps to each target's limit",
  (character) => {
    const text = character.repeat(3000);
    const alert = {
      id: "i",
      rule: "rotation-failed",
      host: text,
      stream: text,
      subject: text,
      detail: text,
      firedMs: 0,
    };
    const alerts = Array.from({ length: 1000 }, (_, at) => ({ ...alert, host: at + text }));
    const message = composeMessage({ id: "m", status: "firing", incident: "m", atMs: 0 }, alerts);
    const body = (type) => KINDS[type].post(message, { url: "u", key: "k", target: {} }, 0).body;
    const json = (type) => JSON.parse(body(type));
    expect(Buffer.byteLength(body("webhook"))).toBeLessThan(20_000);
    expect(Buffer.byteLength(body("teams"))).toBeLessThan(28_000);
    expect(json("slack").blocks[0].text.text.length).toBeLessThanOrEqual(3000);
    expect(json("discord").content.length).toBeLessThanOrEqual(2000);
    expect(json("telegram").text.length).toBeLessThanOrEqual(4096);
    expect(json("pagerduty").payload.summary.length).toBeLessThanOrEqual(1024);
  },
);
