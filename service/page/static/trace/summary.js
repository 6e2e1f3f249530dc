/** A trace as /v1/trace read it: its plot, its rates, and each choice that was made. */

import { element, hint } from "../dom.js";
import { formatQuantity, unitsOf } from "../units.js";
import { linearAxis } from "../views/axes.js";
import { figureList, warnings } from "../views/measures.js";
import { linePlot } from "../views/plot.js";

const EXCERPT_LINES = 5;
const EXCERPT_WIDTH = 120;
const FORMATS = { lines: "one number a line", csv: "CSV", xlsx: "a workbook" };
const MEANINGS = {
  rate: "a rate",
  amount: "the amount in its interval",
  counter: "the reading of a running counter",
  events: "the size of one arrival",
};

/** `leftOut` are the numbers of the lines that the user chose to skip. */
export function traceSummary(name, read, leftOut) {
  const { rate, time } = unitsOf(read);
  return [
    tracePlot(name, read),
    figureList("measures", [
      { name: "Mean rate", value: read.mean_rate, unit: rate },
      { name: "Peak rate", value: read.peak_rate, unit: rate },
      { name: "Duration", value: read.duration, unit: time },
    ]),
    hint(howRead(read, leftOut)),
    ...warnings(read),
  ];
}

/** The file's first lines, to answer a question by. */
export function excerpt(text) {
  const lines = text.slice(0, 10_000).split(/\r\n?|\n/, EXCERPT_LINES);
  const shown = lines.map((line) => line.slice(0, EXCERPT_WIDTH)).join("\n");
  return element(
    "pre",
    { class: "excerpt", role: "group", "aria-label": "The file's first lines" },
    shown,
  );
}

function howRead({ format, kind, samples, interval, reading }, leftOut) {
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
    totals_skipped && `Rows of totals skipped: ${totals_skipped}.`,
    leftOut.length > 0 && `Lines left out: ${leftOut.join(", ")}.`,
  ]
    .filter(Boolean)
    .join(" ");
}

function tracePlot(name, read) {
  const { times, rates, peaks } = read.series;
  const { rate, time } = unitsOf(read);
  const isCondensed = times.length < read.samples;
  const step = formatQuantity(times[1], time, { digits: 2 });
  const mean = {
    values: rates,
    colour: "accent",
    thin: true,
    filled: true,
    dotted: times.length < 30,
  };
  return linePlot({
    title: "Rate over time",
    summary: name,
    height: 220,
    x: linearAxis("Time", [0, read.duration], { unit: time, snap: false }),
    y: linearAxis("Rate", [0, read.peak_rate], { unit: rate }),
    xs: times,
    lines: isCondensed
      ? [
          { label: `Peak in each ${step}`, values: peaks, colour: "faint", thin: true },
          { label: "Mean", ...mean },
        ]
      : [{ label: "Rate", ...mean }],
  });
}
