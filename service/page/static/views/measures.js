/** The figures of an answer: measures, warnings, states and diagnostics. */

import { disclosure, element, notice, table, unbroken } from "../dom.js";
import { formatNumber } from "../numbers.js";
import { MEASURES, WARNINGS } from "../schema/document.js";
import { inWords } from "../schema/fields.js";
import { formatQuantity, joinQuantity, unitOf, unitsOf } from "../units.js";

const MOST_MASS_COLUMNS = 8;

const SIGNS = { above: "≤ ", below: "≥ ", exactly: "" };

export const measureName = (key) => MEASURES[key]?.title ?? inWords(key);

export const unitOfMeasure = (answer, key) => unitOf(answer, MEASURES[key]?.["x-dimension"]);

/** What stands before a measure: "≤ " or "≥ " if it is a bound, and otherwise nothing. */
export function boundSign({ warnings }, key) {
  if (!warnings?.some(({ code }) => code === "upper_bounds")) return "";
  return SIGNS[MEASURES[key]?.["x-bounded"] ?? "above"];
}

/** A bound has few digits, and is rounded so that it still holds. */
export function formatSigned(sign, value, unit) {
  if (!sign || value == null) return formatQuantity(value, unit);
  return sign + formatQuantity(value, unit, { digits: 3, [sign === "≤ " ? "up" : "down"]: true });
}

/** The names of the single figures among `measures`, with the ratios of loss first. */
export function measureKeys(measures) {
  const keys = Object.keys(measures).filter((key) => typeof measures[key] === "number");
  return keys.sort((one, other) => other.endsWith("_ratio") - one.endsWith("_ratio"));
}

/** Those of a fitted model have the replay's beside them. */
export function keyMeasures(answer, keys = measureKeys(answer.measures)) {
  const figure = (key, name, value, replayed) => ({
    name,
    value,
    replayed,
    unit: unitOfMeasure(answer, key),
    sign: boundSign(answer, key),
  });
  return figureList("measures", [
    ...keys.map((key) => ({
      ...figure(key, measureName(key), answer.measures[key], answer.replay?.measures?.[key]),
      meaning: MEASURES[key]?.description,
    })),
    ...(answer.quantiles ?? []).map(({ probability, level }, index) =>
      figure(
        "mean",
        `Quantile ${formatNumber(probability, 10)}`,
        level,
        answer.replay?.quantiles[index],
      ),
    ),
  ]);
}

/** A line for a plot of fitted figures, if the replay has any `values`. */
export const replayLine = (values) =>
  values?.some((value) => value != null)
    ? [{ label: "Replay", values, colour: "mass", dashed: true }]
    : [];

export const warningTitle = ({ code }) => WARNINGS[code]?.title ?? "Warning";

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

/** Resting the pointer on a rounded figure shows all its digits. Under it stands its `error`, or what a replay gave. */
export function figureList(style, figures) {
  const items = figures.map(({ name, value, unit, meaning, error, replayed, sign = "" }) => {
    const isNumber = typeof value === "number";
    const text = typeof value === "string" ? value : formatSigned(sign, value, unit);
    const title = isNumber ? joinQuantity(value, unit) : null;
    const [, figure, unitName] = (isNumber && unit && /^(.*?\d)( .*)$/.exec(text)) || [null, text];
    const shown = element(
      "dd",
      { title },
      isNumber ? element("span", {}, figure) : figure,
      unitName && element("small", {}, unitName),
    );
    const remark =
      error > 0
        ? `± ${formatQuantity(error, unit, { digits: 1, up: true })}`
        : replayed != null && `replay: ${formatQuantity(replayed, unit)}`;
    return element(
      "div",
      {},
      element("dt", { title: meaning }, name),
      shown,
      remark && element("dd", { class: "hint" }, unbroken(remark)),
    );
  });
  return element("dl", { class: style }, items);
}
