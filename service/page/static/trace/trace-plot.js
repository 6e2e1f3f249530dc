/** A trace's rate over time. Dragging across it chooses a stretch. */

import { hint } from "../dom.js";
import { formatQuantity, unitsOf } from "../units.js";
import { linearAxis } from "../views/axes.js";
import { clockAxis, clockText } from "../views/clock-axis.js";
import { drawBands } from "../views/marks.js";
import { linePlot, replot } from "../views/plot.js";
import { episodesCaption, lossesOf } from "./size-view.js";
import { traceTitle } from "./summary.js";

/** `change(options)` reads the file again. Gives the `figure`, and `showEpisodes(answer)`. */
export function tracePlot({ trace, summary, isFromLink }, change) {
  const { series, samples, offset } = summary;
  // A link of format version 1 has times with the gaps closed up, and no more.
  const { clock, starts = series.times, durations = [] } = series;
  const { rate, time } = unitsOf(summary);
  const ends = starts.map(
    (start, index) => start + durations[index] || (starts[index + 1] ?? summary.duration),
  );
  const x =
    clock && ends.at(-1) > 5
      ? clockAxis(starts, clock, ends.at(-1))
      : linearAxis("Time", [0, ends.at(-1)], { unit: time, snap: false });
  // A point with no value breaks the line at a gap.
  const withGaps = (values, atGap) =>
    values.flatMap((value, index) =>
      starts[index + 1] - ends[index] > ends.at(-1) / 200
        ? [value, atGap?.[index] ?? null]
        : [value],
    );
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
    xs: withGaps(starts, ends),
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
  return { figure, showEpisodes };
}
