/** A sweep: one measure plotted, and all of them in a table. */

import { checkbox, disclosure, element, field, notice, setOptions, table } from "../dom.js";
import { extent } from "../numbers.js";
import { isTimeUnit } from "../schema/models.js";
import { formatColumn, formatQuantity, splitQuantity } from "../units.js";
import { linearAxis, logAxis } from "./axes.js";
import {
  boundSign,
  formatSigned,
  measureKeys,
  measureName,
  replayLine,
  unitOfMeasure,
  warnings,
} from "./measures.js";
import { linePlot } from "./plot.js";

/**
 * `swept` has the `name` of what varies, the `values` that were sent, and `isGeometric`. The
 * hidden inputs `shown` and `scale` hold the choice of plot, so that a link carries it.
 */
export function sweepView(answer, swept, choice) {
  const { points } = answer;
  const axis = {
    ...swept,
    ...inUnitAsked(
      points.map(({ value }) => value),
      answer.unit,
      swept.values,
    ),
  };
  const keys = keysOf(points);
  const nameOf = (point) => formatQuantity(axis.xs[points.indexOf(point)], axis.unit);
  return [
    ...warnings(answer),
    ...pointNotices(points, nameOf),
    keys.length > 0 &&
      measureChooser(answer, keys, choice, (key, values, isLog) =>
        measurePlot(answer, axis, key, values, isLog),
      ),
    disclosure("Table", () => {
      const columns = [
        formatColumn(axis.xs, axis.unit),
        ...keys.map((key) => measureColumn(answer, key)),
      ];
      const rows = points.map((_, index) => columns.map((column) => column[index]));
      return table("Sweep", [swept.name, ...keys.map(measureName)], rows);
    }),
  ];
}

/** The answer gives a buffer as an amount. Where it was asked for in times, those are shown. */
export function inUnitAsked(xs, unit, sent) {
  const asked = sent.map(splitQuantity);
  const askedUnit = asked.at(-1)?.unit;
  if (!isTimeUnit(askedUnit) || isTimeUnit(unit)) return { xs, unit };
  return { xs: asked.map(({ number }) => number), unit: askedUnit };
}

export function measureColumn(answer, key) {
  const [{ points }, unit] = [answer, unitOfMeasure(answer, key)];
  const texts = formatColumn(valuesOf(points, key), unit);
  return points.map((point, index) =>
    boundSign(point, key)
      ? formatSigned(boundSign(point, key), point.measures?.[key], unit)
      : texts[index],
  );
}

export const keysOf = (points) => [
  ...new Set(points.flatMap(({ measures }) => measureKeys(measures ?? {}))),
];

const valuesOf = (points, key) => points.map(({ measures }) => measures?.[key] ?? null);

/** How many points have no answer or a warning, and what the first of them says. */
export function pointNotices(points, nameOf) {
  const kinds = { "No answer": ({ error }) => error, Warning: ({ warnings }) => warnings?.[0] };
  return Object.entries(kinds).map(([title, messageOf]) => {
    const marked = points.filter(messageOf);
    if (marked.length === 0) return null;
    const text = `${marked.length} of ${points.length} points. At ${nameOf(marked[0])}: ${messageOf(marked[0]).detail}`;
    return notice("warning", title, text);
  });
}

/** A choice among the measures, over the figure that `draw(key, values, isLog)` gives for it. */
export function measureChooser({ points }, keys, { shown, scale }, draw) {
  const firstToVary = keys.find((key) => valuesOf(points, key).some((value) => value > 0));
  const pairs = keys.map((key) => [key, measureName(key)]);
  const select = setOptions(
    element("select"),
    pairs,
    keys.includes(shown.value) ? shown.value : firstToVary,
  );
  const logarithmic = checkbox("Log scale", false, (isOn) => {
    [shown.value, scale.value] = [select.value, isOn ? "log" : "linear"];
    redraw();
  });
  const holder = element("div");

  function redraw() {
    const values = valuesOf(points, select.value);
    const [low, high] = extent(values.filter((value) => value > 0));
    logarithmic.control.checked = scale.value ? scale.value === "log" : high > 100 * low;
    holder.replaceChildren(draw(select.value, values, logarithmic.control.checked));
  }

  select.addEventListener("change", () => {
    [shown.value, scale.value] = [select.value, ""];
    redraw();
  });
  redraw();
  const controls = [field("Measure", select, { class: "field wide" }), logarithmic];
  return element("div", {}, element("div", { class: "controls" }, controls), holder);
}

function measurePlot(answer, { name, xs, unit, isGeometric }, key, values, isLog) {
  const label =
    measureName(key) + (answer.points.some((point) => boundSign(point, key)) ? " (bound)" : "");
  const replayed = answer.points.map(({ replay }) => replay?.measures?.[key] ?? null);
  return linePlot({
    title: `${label} by ${name}`,
    x: (isGeometric ? logAxis : linearAxis)(name, xs, { snap: false, unit }),
    y: (isLog ? logAxis : linearAxis)(label, [0, ...values, ...replayed], {
      unit: unitOfMeasure(answer, key),
    }),
    xs,
    lines: [{ label, values, colour: "accent", dotted: xs.length <= 100 }, ...replayLine(replayed)],
  });
}
