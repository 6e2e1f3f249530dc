/** A trace's rate over time. Dragging across it chooses a stretch. */

import { hint } from "../dom.js";
import { formatQuantity, unitsOf } from "../units.js";
import { linearAxis } from "../views/axes.js";
import { drawBands } from "../views/marks.js";
import { linePlot, replot } from "../views/plot.js";
import { clockText, timeline } from "../views/timeline.js";
import { episodesCaption, lossesOf } from "./size-view.js";
import { traceTitle } from "./summary.js";

/** `change(options)` reads the file again. Gives the `figure`, `showEpisodes` and `canDrag`. */
export function tracePlot({ trace, summary, isFromLink }, change) {
  const { series, samples, offset } = summary;
  const { clock, starts, durations } = series;
  const { rate, time } = unitsOf(summary);
  const { x, xs, ends, withGaps } = timeline(series, time);
  const mean = {
    values: withGaps(series.rates),
    colour: "accent",
    thin: true,
    filled: true,
    dotted: starts.length < 30,
  };
  const step = formatQuantity(ends[0], time, { digits: 2 });
  const peaks = {
    label: `Peak in each ${step}`,
    values: withGaps(series.peaks),
    colour: "faint",
    thin: true,
  };

  /** The start of a step, or else the end of the one before, as `start` and `end` take it. */
  function edge(index) {
    const [at, past] = index < starts.length ? [index, 0] : [index - 1, durations[index - 1]];
    return clock
      ? clockText(clock[at] + past)
      : `${Number((offset + starts[at] + past).toPrecision(15))} s`;
  }

  function onSelect(low, high) {
    const first = ends.findIndex((end) => x.place(end) > low);
    const last = starts.findLastIndex((start) => x.place(start) < high);
    if (first >= 0 && last > first) change({ start: edge(first), end: edge(last + 1) });
  }

  const note = hint();
  const spec = {
    title: "Rate over time",
    summary: traceTitle(trace, summary),
    height: 220,
    x,
    y: linearAxis("Rate", [0, summary.peak_rate], { unit: rate }),
    xs,
    lines:
      starts.length < samples ? [peaks, { label: "Mean", ...mean }] : [{ label: "Rate", ...mean }],
    onSelect: !isFromLink && (clock || offset != null) ? onSelect : null,
    note,
  };
  const figure = linePlot(spec);
  function showEpisodes(answer) {
    const episodes = lossesOf(answer).episodes ?? [];
    const bands = episodes.map(({ start, duration }) => [start, start + duration]);
    note.textContent = bands.length > 0 ? `Marked: ${episodesCaption(answer)}.` : "";
    replot(figure, {
      ...spec,
      remarks: [note.textContent],
      decorate: (chart) => drawBands(chart, x, bands),
    });
  }
  return { figure, showEpisodes, canDrag: spec.onSelect !== null };
}
