/** The figures of an answer: measures, warnings, states and diagnostics. */

import { disclosure, element, notice, table } from "../dom.js";
import { formatNumber } from "../numbers.js";
import { formatQuantity, joinQuantity, unitsOf } from "../units.js";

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
  utilisation: "Utilisation",
  prob_bucket_full: "P(bucket full)",
};

const DIMENSIONS = {
  mean: "amount",
  mean_tokens: "amount",
  variance: "squared",
  decay_rate: "reciprocal",
  mean_delay: "time",
  loss_rate: "rate",
  offered_rate: "rate",
  throughput: "rate",
};

// In an answer of bounds, these are exact or bounded from below, and all others from above.
const EXACT = ["offered_rate", "decay_rate"];
const FROM_BELOW = ["prob_empty", "throughput", "utilisation", "mean_tokens", "prob_bucket_full"];

const WARNING_TITLES = {
  upper_bounds: "Bounds, not exact figures",
  coarse_samples: "The samples hide short bursts",
  beyond_trace: "The trace is too short for this loss",
  long_buffer: "The trace is too short for this buffer",
  poor_fit: "The model and the replay differ in places",
  below_replay: "The model needs less than the replay",
  daily_cycle: "The load repeats daily",
  drift: "The load drifts",
  gaps: "The trace has gaps",
  repeated_times: "Time stamps repeat",
};

const inWords = (key) => key[0].toUpperCase() + key.slice(1).replaceAll("_", " ");

export const measureName = (key) => MEASURES[key] ?? inWords(key);

export const unitOfMeasure = (answer, key) => unitsOf(answer)[DIMENSIONS[key]] ?? "";

/** What stands before a measure: "≤ " or "≥ " if it is a bound, and otherwise nothing. */
export function boundSign({ warnings }, key) {
  if (!warnings?.some(({ code }) => code === "upper_bounds") || EXACT.includes(key)) return "";
  return FROM_BELOW.includes(key) ? "≥ " : "≤ ";
}

/** A bound has few digits, and is rounded so that it still holds. */
export function formatSigned(sign, value, unit) {
  if (!sign || value == null) return formatQuantity(value, unit);
  return sign + formatQuantity(value, unit, { digits: 3, [sign === "≤ " ? "up" : "down"]: true });
}

/** The names of the single figures among `measures`, the best known first. */
export function measureKeys(measures) {
  const keys = new Set([...Object.keys(MEASURES), ...Object.keys(measures)]);
  return [...keys].filter((key) => typeof measures[key] === "number");
}

export function keyMeasures(answer) {
  const figure = (name, value, key) => ({
    name,
    value,
    unit: unitOfMeasure(answer, key),
    sign: boundSign(answer, key),
  });
  return figureList("measures", [
    ...measureKeys(answer.measures).map((key) =>
      figure(measureName(key), answer.measures[key], key),
    ),
    ...(answer.quantiles ?? []).map(({ probability, level }) =>
      figure(`Quantile ${formatNumber(probability, 10)}`, level, "mean"),
    ),
  ]);
}

export const warningTitle = ({ code }) => WARNING_TITLES[code] ?? "Warning";

export const warnings = (answer) =>
  (answer.warnings ?? []).map((warning) =>
    notice("warning", warningTitle(warning), warning.detail),
  );

/** Null for a model that is too large to list its states. */
export function stateTable(answer) {
  const { states, measures, masses } = answer;
  if (states.length === 0) return null;
  const shown = masses.filter(({ total }) => total > 0).slice(0, MOST_MASS_COLUMNS);
  const head = [
    "State",
    "Probability",
    ...shown.map(({ level }) => `Mass at ${formatQuantity(level, unitsOf(answer).amount)}`),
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
      figures.map(([key, value]) => ({ name: inWords(key), value })),
    ),
  );
}

/** Resting the pointer on a rounded figure shows all its digits. */
export function figureList(style, figures) {
  const items = figures.map(({ name, value, unit, sign = "" }) => {
    const isNumber = typeof value === "number";
    const text = typeof value === "string" ? value : formatSigned(sign, value, unit);
    const title = isNumber ? joinQuantity(value, unit) : null;
    const [, figure, unitName] = (isNumber && unit && /^(.*?\d)( .*)$/.exec(text)) || [null, text];
    const shown = element("dd", { title }, figure, unitName && element("small", {}, unitName));
    return element("div", {}, element("dt", {}, name), shown);
  });
  return element("dl", { class: style }, items);
}
