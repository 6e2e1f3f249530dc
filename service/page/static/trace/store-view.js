/** The size of a store, with the `points` of a sweep over sizes and the `series` of its level. */

import { disclosure, element, table, unbroken } from "../dom.js";
import { formatShare } from "../numbers.js";
import { formatColumn } from "../units.js";
import { linearAxis } from "../views/axes.js";
import { levelPlot } from "../views/level-plot.js";
import { drawChoice } from "../views/marks.js";
import { keyMeasures, measureName, warnings } from "../views/measures.js";
import { linePlot } from "../views/plot.js";
import { formatSize, withUnit } from "./size-curve.js";

const KEYS = ["unmet_ratio", "spill_ratio"];

const column = (points, key) => points.map(({ measures }) => measures?.[key] ?? null);

/** `title` names the supply and the demand. */
export function storeView(answer, { at_most }, title, button) {
  const { value, unit, points } = answer;
  const size = formatSize(value, unit);
  const conditions = `for at most ${formatShare(at_most)} of the demand unmet, starting full`;
  const summary = `${size} ${conditions}; ${title}.`;
  return [
    element(
      "div",
      { class: "verdict" },
      element("p", {}, element("output", { title: value }, size)),
      element(
        "p",
        {},
        unbroken(conditions),
        ". This is what the measured period needed, with no margin.",
      ),
      button,
    ),
    ...warnings(answer),
    keyMeasures(answer, [...KEYS, "mean", "prob_empty", "prob_full"]),
    points.length > 0 && unmetPlot(answer, size, summary),
    levelPlot(answer, summary),
    points.length > 0 &&
      disclosure("Table", () => {
        const texts = [
          formatColumn(
            points.map((point) => point.value),
            unit,
          ),
          ...KEYS.map((key) => formatColumn(column(points, key))),
        ];
        return table(
          "Sizes",
          ["Size", ...KEYS.map(measureName)],
          points.map((_, index) => texts.map((each) => each[index])),
        );
      }),
  ];
}

function unmetPlot({ points, value, unit, achieved }, name, summary) {
  const [xs, values] = [points.map((point) => point.value), column(points, "unmet_ratio")];
  const [x, y] = [
    linearAxis("Size", xs, { unit, snap: false }),
    linearAxis("Share", [0, ...values]),
  ];
  return linePlot({
    title: "Unmet demand against size",
    summary,
    x,
    y,
    xs,
    lines: [{ label: measureName("unmet_ratio"), values, colour: "accent", dotted: true }],
    decorate: (chart) => drawChoice(chart, x, y, { level: value, rate: achieved, name }),
  });
}

export const storeRows = ({ points, unit }, title) => [
  ["store", withUnit("size", unit), ...KEYS],
  ...points.map(({ value, measures }) => [title, value, ...KEYS.map((key) => measures?.[key])]),
];
