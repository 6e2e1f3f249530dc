/** The level over time in a replay. */

import { unitsOf } from "../units.js";
import { linearAxis } from "./axes.js";
import { linePlot } from "./plot.js";
import { timeline } from "./timeline.js";

/** Null for an answer that has no `series`. `summary` goes on a saved image. */
export function levelPlot(answer, summary) {
  const { series } = answer;
  if (!series) return null;
  const { amount, time } = unitsOf(answer);
  const { x, xs, withGaps } = timeline(series, time);
  return linePlot({
    title: "Level over time",
    summary,
    height: 240,
    x,
    y: linearAxis("Level", [0, ...series.highs], { unit: amount }),
    xs,
    lines: [
      { label: "Highest", values: withGaps(series.highs), colour: "faint", thin: true },
      { label: "Lowest", values: withGaps(series.lows), colour: "mass", thin: true },
      {
        label: "Mean",
        values: withGaps(series.levels),
        colour: "accent",
        thin: true,
        filled: true,
      },
    ],
  });
}
