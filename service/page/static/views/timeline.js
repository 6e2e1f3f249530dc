/** The time axis of a measured series: its gaps, and dates on the file's own clock. */

import { linearAxis } from "./axes.js";

const [MINUTE, HOUR, DAY] = [60, 3600, 86400];
const STEPS = [
  ...[1, 2, 5, 15, 30].flatMap((count) => [count, count * MINUTE]),
  ...[1, 2, 3, 6, 12].map((count) => count * HOUR),
  ...[1, 2, 3, 7, 14].map((count) => count * DAY),
].sort((one, other) => one - other);
const TICKS = 6;
// As a share of the axis. A shorter gap would not show.
const LEAST_GAP = 0.005;

/** Seconds since 1970 as "2025-03-17 08:00:00". The file's clock is given as if it were UTC. */
export const clockText = (seconds) =>
  new Date(Math.round(1000 * seconds))
    .toISOString()
    .replace("T", " ")
    .replace(/(\.000)?Z/, "");

const format = (seconds, options) =>
  new Date(1000 * seconds).toLocaleString("en-GB", { timeZone: "UTC", ...options });

/**
 * For steps with these `starts` and `durations`: the axis `x`, its values `xs`, each step's end
 * in `ends`, and `withGaps(values)`, which adds a point with no value to break a line at a gap.
 */
export function timeline({ starts, durations, clock }, unit) {
  const ends = starts.map((start, index) => start + durations[index]);
  const end = ends.at(-1);
  const hasClock = clock && unit === "s" && end > STEPS[0] * TICKS;
  const isBeforeGap = (index) => starts[index + 1] - ends[index] > LEAST_GAP * end;
  const withGaps = (values, atGaps) =>
    values.flatMap((value, index) =>
      isBeforeGap(index) ? [value, atGaps?.[index] ?? null] : [value],
    );
  const x = hasClock
    ? clockAxis(starts, clock, end)
    : linearAxis("Time", [0, end], { unit, snap: false });
  return { x, xs: withGaps(starts, ends), ends, withGaps };
}

/** Values are seconds from the start, up to `end`. `clock` has the clock's reading at each of `starts`. */
function clockAxis(starts, clock, end) {
  const lastUpTo = (values, limit) =>
    Math.max(
      0,
      values.findLastIndex((value) => value <= limit),
    );
  const convert = (from, to) => (value) => {
    const index = lastUpTo(from, value);
    return to[index] + value - from[index];
  };
  const [toClock, fromClock] = [convert(starts, clock), convert(clock, starts)];
  const step = STEPS.find((each) => each * TICKS >= end);
  const marks = step ? evenMarks(clock[0], toClock(end), step) : monthMarks(clock[0], toClock(end));
  const names = new Map(marks.map((mark) => [fromClock(mark) / end, markName(mark, step)]));
  return {
    range: [0, 1],
    // A name at the very end would be cut off.
    ticks: [...names.keys()].filter((position) => position < 0.97),
    name: (position) => names.get(position),
    place: (value) => (value == null ? null : value / end),
    read: (value) => clockText(toClock(value)),
    label: `Time, from ${clockText(clock[0])}`,
    unit: "",
  };
}

function evenMarks(first, last, step) {
  const marks = [];
  for (let mark = Math.ceil(first / step) * step; mark <= last; mark += step) marks.push(mark);
  return marks;
}

function monthMarks(first, last) {
  const [date, marks] = [new Date(1000 * first), []];
  const stride = Math.ceil((last - first) / (30 * DAY) / TICKS);
  for (let month = date.getUTCMonth() + 1; ; month += stride) {
    const mark = Date.UTC(date.getUTCFullYear(), month) / 1000;
    if (mark > last) return marks;
    marks.push(mark);
  }
}

function markName(mark, step) {
  if (!step) return format(mark, { month: "short", year: "numeric" });
  if (mark % DAY === 0) return format(mark, { day: "numeric", month: "short" });
  return clockText(mark).slice(11, step < MINUTE ? 19 : 16);
}
