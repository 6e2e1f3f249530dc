/** The level at each time after a start: POST /v1/transient. */

import { disclosure, element, table } from "../dom.js";
import { formatNumber } from "../numbers.js";
import { hasUnits } from "../schema/models.js";
import { formatColumn, formatQuantity, joinQuantity, unitsOf } from "../units.js";
import { diagnostics, warnings } from "../views/measures.js";
import { timePlot } from "../views/time-plot.js";
import { readList, timesUpTo, typed, typedTimes } from "./ranges.js";

const STEPS = 20;
const USUAL_TIME = 10;

export function transient({ start, state, levels, last }) {
  return {
    path: "v1/transient",
    hasCsv: true,
    hasProgress: true,
    follow({ model }) {
      last.placeholder = joinQuantity(USUAL_TIME, hasUnits(model) ? "s" : "");
    },
    build({ model, units }) {
      const times =
        typedTimes(last, STEPS) ?? timesUpTo(USUAL_TIME, hasUnits(model) ? "s" : "", STEPS);
      const from = { start_level: typed(start), start_state: typed(state) };
      return { model, units, ...from, times, levels: readList(levels) };
    },
    show: (answer) => [...warnings(answer), ...curves(answer), diagnostics(answer)],
  };
}

function curves(answer) {
  const { points, levels } = answer;
  const { amount, time } = unitsOf(answer);
  const times = points.map((point) => point.time);
  const lines = (...pairs) =>
    pairs
      .map(([label, read]) => ({ label, values: points.map(read) }))
      .filter(({ values }) => values[0] !== null);
  const amounts = lines(["Mean level", ({ mean }) => mean], ["Lost so far", ({ lost }) => lost]);
  const chances = lines(
    ["P(empty)", ({ prob_empty }) => prob_empty],
    ["P(full)", ({ prob_full }) => prob_full],
    ...levels.map((level, index) => [
      `P(level > ${formatQuantity(level, amount)})`,
      ({ ccdf }) => ccdf[index],
    ]),
  );
  const head = ["Time", ...[...amounts, ...chances].map(({ label }) => label), "Error of a P"];
  const columns = [
    formatColumn(times, time),
    ...amounts.map(({ values }) => formatColumn(values, amount)),
    ...chances.map(({ values }) => formatColumn(values)),
    points.map(({ error }) => formatNumber(error, 1)),
  ];
  const row = (_, index) => columns.map((column) => column[index]);
  const plots = [
    timePlot(answer, "Expected amounts", times, amounts, { label: "Amount", unit: amount }),
    timePlot(answer, "Probabilities", times, chances),
  ];
  return [
    element("div", { class: "plots" }, plots),
    disclosure("Table", () => table("Level in time", head, points.map(row))),
  ];
}
