/** A sweep: one measure plotted, and all of them in a table. */

import { checkbox, disclosure, element, field, notice, setOptions, table } from "../dom.js";
import { extent } from "../numbers.js";
import { formatQuantity } from "../units.js";
import { linearAxis, logAxis } from "./axes.js";
import {
  boundSign,
  formatSigned,
  measureKeys,
  measureName,
  unitOfMeasure,
  warnings,
} from "./measures.js";
import { linePlot } from "./plot.js";

export function sweepView(answer, variable, isGeometric) {
  const { points, unit } = answer;
  const keys = [...new Set(points.flatMap(({ measures }) => measureKeys(measures ?? {})))];
  const cell = (point, key) =>
    formatSigned(boundSign(point, key), point.measures?.[key], unitOfMeasure(answer, key));
  const row = (point) => [
    formatQuantity(point.value, unit),
    ...keys.map((key) => cell(point, key)),
  ];
  return [
    ...warnings(answer),
    pointNotice("No answer", answer, ({ error }) => error),
    pointNotice("Warning", answer, ({ warnings }) => warnings?.[0]),
    keys.length > 0 && measurePlot(answer, keys, variable, isGeometric),
    disclosure("Table", () =>
      table("Sweep", [variable, ...keys.map(measureName)], points.map(row)),
    ),
  ];
}

/** How many points have something to say, and what the first of them says. */
function pointNotice(title, { points, unit }, messageOf) {
  const marked = points.filter(messageOf);
  if (marked.length === 0) return null;
  const [first] = marked;
  const text = `${marked.length} of ${points.length} points. At ${formatQuantity(first.value, unit)}: ${messageOf(first).detail}`;
  return notice("warning", title, text);
}

function measurePlot(answer, keys, variable, isGeometric) {
  const { points, unit } = answer;
  const xs = points.map(({ value }) => value);
  const x = (isGeometric ? logAxis : linearAxis)(variable, xs, { snap: false, unit });
  const valuesOf = (key) => points.map(({ measures }) => measures?.[key] ?? null);
  const firstToVary = keys.find((key) => valuesOf(key).some((value) => value > 0));
  const select = setOptions(
    element("select"),
    keys.map((key) => [key, measureName(key)]),
    firstToVary,
  );
  const logarithmic = checkbox("Log axis", false, draw);
  const holder = element("div");

  function draw() {
    const [key, values] = [select.value, valuesOf(select.value)];
    const label =
      measureName(key) + (points.some((point) => boundSign(point, key)) ? " (bound)" : "");
    const makeAxis = logarithmic.control.checked ? logAxis : linearAxis;
    const y = makeAxis(label, [0, ...values], { unit: unitOfMeasure(answer, key) });
    const lines = [{ label, values, colour: "accent", dotted: xs.length <= 100 }];
    holder.replaceChildren(linePlot({ title: `${label} by ${variable}`, x, y, xs, lines }));
  }

  function chooseAxisAndDraw() {
    const [low, high] = extent(valuesOf(select.value).filter((value) => value > 0));
    logarithmic.control.checked = high > 100 * low;
    draw();
  }

  select.addEventListener("change", chooseAxisAndDraw);
  chooseAxisAndDraw();
  return element(
    "div",
    {},
    element(
      "div",
      { class: "controls" },
      field("Measure", select, { class: "field wide" }),
      logarithmic,
    ),
    holder,
  );
}
