/** A sweep: one measure plotted, and all of them in a table. */

import { checkbox, disclosure, element, field, setOptions, table } from "../dom.js";
import { extent, formatNumber } from "../numbers.js";
import { linearAxis, logAxis } from "./axes.js";
import { measureKeys, measureName } from "./measures.js";
import { linePlot } from "./plot.js";

export function sweepView({ points }, variable, isGeometric) {
  const keys = [...new Set(points.flatMap(({ measures }) => measureKeys(measures ?? {})))];
  const row = ({ value, measures }) =>
    [value, ...keys.map((key) => measures?.[key])].map((cell) => formatNumber(cell));
  return [
    pointNotice("No answer", points, ({ error }) => error),
    pointNotice("Warning", points, ({ warnings }) => warnings?.[0]),
    keys.length > 0 && measurePlot(points, keys, variable, isGeometric),
    disclosure("Table", () =>
      table("Sweep", [variable, ...keys.map(measureName)], points.map(row)),
    ),
  ];
}

/** How many points have something to say, and what the first of them says. */
function pointNotice(title, points, messageOf) {
  const marked = points.filter(messageOf);
  if (marked.length === 0) return null;
  const [first] = marked;
  const text = `${marked.length} of ${points.length} points. At ${formatNumber(first.value)}: ${messageOf(first).detail}`;
  return element("p", { class: "notice warning" }, element("strong", {}, title), text);
}

function measurePlot(points, keys, variable, isGeometric) {
  const xs = points.map(({ value }) => value);
  const x = (isGeometric ? logAxis : linearAxis)(variable, xs, { snap: false });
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
    const [label, values] = [measureName(select.value), valuesOf(select.value)];
    const y = (logarithmic.control.checked ? logAxis : linearAxis)(label, [0, ...values]);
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
