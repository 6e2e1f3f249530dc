/** A trace as /v1/trace read it: its rates, and each choice that was made. */

import { hint } from "../dom.js";
import { formatQuantity, unitsOf } from "../units.js";
import { figureList, warnings } from "../views/measures.js";

const FORMATS = { lines: "one number a line", csv: "CSV", xlsx: "a workbook" };
const MEANINGS = {
  rate: "a rate",
  amount: "the amount in its interval",
  counter: "the reading of a running counter",
  events: "the size of one arrival",
};

export function traceSummary(summary) {
  const { rate, time } = unitsOf(summary);
  const figures = [
    { name: "Mean rate", value: summary.mean_rate, unit: rate },
    { name: "95th percentile", value: summary.p95_rate, unit: rate },
    { name: "Peak rate", value: summary.peak_rate, unit: rate },
    { name: "Duration", value: summary.duration, unit: time },
  ];
  return [
    figureList(
      "measures",
      figures.filter(({ value }) => value != null),
    ),
    hint(howRead(summary)),
    ...warnings(summary),
  ];
}

/** The file and the part of it that was read, for an image or a table that stands alone. */
export function traceTitle(trace, summary) {
  const series =
    trace.series === "*"
      ? "all series"
      : [trace.series ?? summary?.reading.series ?? []].flat().join(" + ");
  const parts = [trace.attached, trace.sheet, summary?.reading.column ?? trace.column, series];
  const stretch = [
    trace.start && `from ${trace.start}`,
    trace.end && `until ${trace.end}`,
    trace.hours,
  ];
  return [...new Set([...parts, ...stretch].filter(Boolean))].join(", ");
}

function howRead({ format, kind, samples, interval, reading }) {
  const { column, unit, time_column, times, sheet, decimal_mark, counter_wraps, totals_skipped } =
    reading;
  const inUnit = !unit ? "" : unit === "in each cell" ? ", with its own unit" : `, in ${unit}`;
  return [
    `Read as ${FORMATS[format] ?? format}: ${samples.toLocaleString("en")} samples of ${formatQuantity(interval, "s")}.`,
    `Each value${column ? ` of “${column}”` : ""} is ${MEANINGS[kind]}${inUnit}.`,
    time_column &&
      `Times are from “${time_column}”${times === "in the unit given" ? "" : ` (${times})`}.`,
    sheet && `The sheet is “${sheet}”.`,
    decimal_mark === "," && "The comma is the decimal mark.",
    counter_wraps && `Wraps of the counter: ${counter_wraps}.`,
    reading.series && `The series is “${reading.series}”.`,
    reading.bad_cells_skipped && `Cells left out: ${reading.bad_cells_skipped}.`,
    reading.counter_resets && `Resets of the counter: ${reading.counter_resets}.`,
    reading.total_left_out && `“${reading.total_left_out}” is a total, and is left out.`,
    totals_skipped && `Rows of totals skipped: ${totals_skipped}.`,
    reading.lines_left_out && `Lines left out: ${reading.lines_left_out}.`,
  ]
    .filter(Boolean)
    .join(" ");
}
