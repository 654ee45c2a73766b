/** One strip of days for each stream. A day with no archive, between days that have one, is a gap. */
import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import type { StreamCalendar } from "../../server/api.ts";
import { fieldTest } from "../explore/query-text.ts";
import { Link, open } from "../shared/address.tsx";
import { bytes, counted, largest } from "../shared/format.ts";
import { dayAfter, gapsOf } from "./gaps.ts";

/** A day needs a few pixels to be seen and clicked. */
const WIDE_DAYS = 120;
const NARROW_DAYS = 45;
const NARROW = "(width <= 600px)";
const LISTED_GAPS = 3;
const MONTH = new Intl.DateTimeFormat("en", { month: "short", year: "numeric", timeZone: "UTC" });

interface StripProps {
  readonly calendar: StreamCalendar;
  readonly days: readonly string[];
  onShowUpTo(day: string): void;
}

function Strip({ calendar, days, onShowUpTo }: StripProps): VNode {
  const q = fieldTest("_stream", calendar.stream);
  const byDay = new Map(calendar.days.map((row) => [row[0], row]));
  const most = largest(days.map((day) => byDay.get(day)?.[1] ?? 0)) || 1;
  const gaps = gapsOf(calendar);
  const renderDay = (day: string): VNode => {
    const [, size, hosts = 0] = byDay.get(day) ?? [];
    if (size === undefined) {
      const isGap = gaps.some(([first, last]) => first <= day && day <= last);
      return <span key={day} class={isGap ? "day gap" : "day"} title={`${day}: no archive`} />;
    }
    const title = `${day}: ${bytes(size)} from ${counted(hosts, "host")}`;
    const show = (): void => open({ q, since: day, until: dayAfter(day) });
    return (
      <button
        key={day}
        type="button"
        tabIndex={-1}
        class="day filled"
        title={title}
        style={{ opacity: 0.35 + (0.65 * size) / most }}
        onClick={show}
      />
    );
  };
  const firstDay = calendar.days[0]?.[0];
  const lastDay = calendar.days.at(-1)?.[0] ?? "";
  const named = gaps.slice(-LISTED_GAPS).map(([first, last]) => (first === last ? first : `${first} to ${last}`));
  return (
    <div class="calendar">
      <Link to={{ q }}>
        <span title={calendar.stream}>{calendar.stream}</span>
      </Link>
      <div class="days">{days.map(renderDay)}</div>
      <p class="hint">
        {firstDay === lastDay ? lastDay : `${firstDay} to ${lastDay}`}{" "}
        {!days.some((day) => byDay.has(day)) && (
          <button type="button" class="link" onClick={() => onShowUpTo(lastDay)}>
            Show its days
          </button>
        )}
        {calendar.openStarts.length > 0 &&
          " · archives that are encrypted or not indexed yet count only for their last day"}
        {gaps.length > 0 && (
          <span class="gaps">
            {" "}
            · {counted(gaps.length, "gap")}: {gaps.length > LISTED_GAPS && "…, "}
            {named.join(", ")}
          </span>
        )}
      </p>
    </div>
  );
}

function useShownDays(): number {
  const [isNarrow, setNarrow] = useState(() => matchMedia(NARROW).matches);
  useEffect(() => {
    const query = matchMedia(NARROW);
    const update = (): void => setNarrow(query.matches);
    query.addEventListener("change", update);
    return () => query.removeEventListener("change", update);
  }, []);
  return isNarrow ? NARROW_DAYS : WIDE_DAYS;
}

export function Calendars({ calendars }: { calendars: readonly StreamCalendar[] }): VNode {
  const known = [...new Set(calendars.flatMap(({ days }) => days.map(([day]) => day)))].sort();
  const shownDays = useShownDays();
  const [chosenEnd, setEnd] = useState<string>();
  const end = chosenEnd ?? known.at(-1) ?? "1970-01-01";
  const days = Array.from({ length: shownDays }, (_, at) => dayAfter(end, at + 1 - shownDays));
  // Paging skips the stretches in which no stream has an archive.
  const earlier = known.findLast((day) => day <= dayAfter(end, -shownDays));
  const later = known.find((day) => day > end);
  const laterEnd = later && known.findLast((day) => day < dayAfter(later, shownDays));
  return (
    <section class="card" aria-label="Calendar">
      <div class="row">
        <h2>
          Days in the archive <span class="hint">UTC</span>
        </h2>
        <span class="legend">
          <span>
            <i class="swatch series-0" />
            archived
          </span>
          <span>
            <i class="day gap" />
            gap
          </span>
        </span>
        <button type="button" disabled={!earlier} onClick={() => setEnd(earlier)}>
          Earlier
        </button>
        <button type="button" disabled={!later} onClick={() => setEnd(laterEnd)}>
          Later
        </button>
      </div>
      <div class="calendar" aria-hidden="true">
        <span />
        <div class="days months">
          {days.map((day) => (
            <span key={day}>
              {day.endsWith("-01") && day < dayAfter(end, -8) && <b>{MONTH.format(Date.parse(day))}</b>}
            </span>
          ))}
        </div>
      </div>
      {calendars.map((calendar) => (
        <Strip key={calendar.stream} calendar={calendar} days={days} onShowUpTo={setEnd} />
      ))}
    </section>
  );
}
