/** Probabilities or amounts against time. */

import { unitsOf } from "../units.js";
import { linearAxis } from "./axes.js";
import { seriesColour } from "./chart.js";
import { linePlot } from "./plot.js";

/** Null if there is nothing to draw. Each of `lines` has a `label` and `values`. */
export function timePlot(answer, title, times, lines, { label = "Probability", unit } = {}) {
  if (times.length === 0 || lines.length === 0) return null;
  const colour = (rank) => (lines.length > 1 ? seriesColour(rank) : "accent");
  return linePlot({
    title,
    x: linearAxis("Time t", times, { unit: unitsOf(answer).time, snap: false }),
    y: linearAxis(label, [0, ...lines.flatMap(({ values }) => values)], { unit }),
    xs: times,
    lines: lines.map((line, rank) => ({ ...line, colour: colour(rank), dotted: true })),
  });
}
