/** The figures of an answer: measures, warnings, states and diagnostics. */

import { disclosure, element, table } from "../dom.js";
import { formatNumber } from "../numbers.js";

const MOST_MASS_COLUMNS = 8;

export const MEASURES = {
  loss_ratio: "Loss ratio",
  high_loss_ratio: "High-priority loss",
  low_loss_ratio: "Low-priority loss",
  loss_rate: "Loss rate",
  mean: "Mean level",
  variance: "Variance",
  mean_delay: "Mean delay",
  prob_empty: "P(empty)",
  prob_full: "P(full)",
  decay_rate: "Tail decay rate",
  offered_rate: "Offered rate",
  throughput: "Throughput",
  prob_bucket_full: "P(bucket full)",
};

const inWords = (key) => key[0].toUpperCase() + key.slice(1).replaceAll("_", " ");

export const measureName = (key) => MEASURES[key] ?? inWords(key);

/** The names of the single figures among `measures`, the best known first. */
export function measureKeys(measures) {
  const keys = new Set([...Object.keys(MEASURES), ...Object.keys(measures)]);
  return [...keys].filter((key) => typeof measures[key] === "number");
}

export function keyMeasures({ measures, quantiles }) {
  const figures = [
    ...measureKeys(measures).map((key) => [measureName(key), measures[key]]),
    ...(quantiles ?? []).map(({ probability, level }) => [
      `Quantile ${formatNumber(probability, 10)}`,
      level,
    ]),
  ];
  return figureList("measures", figures);
}

export function warnings(answer) {
  return (answer.warnings ?? []).map(({ detail }) =>
    element("p", { class: "notice warning" }, element("strong", {}, "Warning"), detail),
  );
}

export function stateTable({ states, measures, masses }) {
  const shown = masses.filter(({ total }) => total > 0).slice(0, MOST_MASS_COLUMNS);
  const head = [
    "State",
    "Probability",
    ...shown.map(({ level }) => `Mass at ${formatNumber(level)}`),
  ];
  const columns = [measures.state_probabilities, ...shown.map(({ per_state }) => per_state)];
  const row = (name, state) => [name, ...columns.map((column) => formatNumber(column?.[state]))];
  return disclosure(`States (${states.length})`, () => table("States", head, states.map(row)));
}

export function diagnostics(answer) {
  const figures = Object.entries(answer.diagnostics).filter(([, value]) => value !== null);
  return disclosure("Diagnostics", () =>
    figureList(
      "facts",
      figures.map(([key, value]) => [inWords(key), value]),
    ),
  );
}

/** Resting the pointer on a rounded figure shows all its digits. */
function figureList(style, figures) {
  const items = figures.map(([name, value]) => {
    const text = typeof value === "string" ? value : formatNumber(value);
    return element("div", {}, element("dt", {}, name), element("dd", { title: value }, text));
  });
  return element("dl", { class: style }, items);
}
