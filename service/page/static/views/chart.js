/** Draws lines on two axes, with uPlot. */

import { formatQuantity } from "../units.js";

const FONT = "12px system-ui, sans-serif";
const LETTER_WIDTH = 7;
export const SERIES_COLOURS = 8;

export const seriesColour = (rank) => `series-${rank % SERIES_COLOURS}`;

export const colour = (name) =>
  getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);

/**
 * `x` and `y` are axes, and `xs` ascending values. Each of `lines` has a `label`, `values` and a
 * `colour`, and may be `filled`, `dotted`, `dashed`, `thin` or `stems`. With `isSize`, values are
 * read rounded up. `decorate(chart)` draws on top, and `hasMasses` adds an axis for what it draws.
 * `onSelect(low, high)` takes the positions that the pointer was dragged across, and
 * `onCursor(index, height)` those that it rests on.
 */
export function drawChart(spec, size, holder) {
  const { x, y, xs } = spec;
  // uPlot draws no axis for a scale that has no line.
  const lines =
    spec.lines.length > 0 ? spec.lines : [{ values: xs.map(() => null), colour: "ink" }];
  const data = [xs.map(x.place), ...lines.map(({ values }) => values.map(y.place))];
  return new uPlot({ ...size, ...options({ ...spec, lines }) }, data, holder);
}

function options({ x, y, xs, lines, isSize, hasMasses, decorate, onSelect, onCursor }) {
  const reader =
    (values, { unit, read }, up) =>
    (_chart, _position, _series, index) =>
      index == null ? "" : (read?.(values[index]) ?? formatQuantity(values[index], unit, { up }));
  function pointed(chart) {
    const { idx, top } = chart.cursor;
    if (idx != null) onCursor(idx, chart.posToVal(top, "y"));
  }
  function selected(chart) {
    const { left, width } = chart.select;
    if (width > 0) onSelect(chart.posToVal(left, "x"), chart.posToVal(left + width, "x"));
  }
  return {
    padding: [22, hasMasses ? 0 : 20, 0, 0],
    pxAlign: 0,
    legend: { show: !onCursor },
    cursor: { y: Boolean(onCursor), drag: { x: Boolean(onSelect), setScale: false, dist: 8 } },
    scales: { x: { time: false, range: () => x.range }, y: { range: () => y.range } },
    axes: [
      { ...axisOptions(x), values: (chart) => namesThatFit(x, chart), label: x.label, size: 30 },
      {
        ...axisOptions(y),
        label: y.unit || y.isNamed ? y.label : undefined,
        size: 18 + widestName(y),
      },
      ...(hasMasses ? [massAxis(y)] : []),
    ],
    series: [
      { label: "at", value: reader(xs, x) },
      ...lines.map((line) => ({
        label: line.label,
        value: reader(line.values, y, isSize),
        stroke: () => colour(line.colour),
        fill: line.filled ? () => colour("wash") : undefined,
        width: line.thin ? 1 : 2,
        dash: line.dashed ? [6 * uPlot.pxRatio, 4 * uPlot.pxRatio] : undefined,
        points: { show: Boolean(line.dotted), size: 5, fill: () => colour(line.colour) },
        ...(line.stems && { paths: uPlot.paths.bars({ size: [0.6, 2] }) }),
      })),
    ],
    hooks: {
      draw: decorate ? [decorate] : [],
      setSelect: onSelect ? [selected] : [],
      setCursor: onCursor ? [pointed] : [],
    },
  };
}

const widestName = ({ ticks, name }) =>
  LETTER_WIDTH * Math.max(1, ...ticks.map((tick) => name(tick).length));

/** On a narrow plot, a tick that is too near the last one named goes without a name. */
function namesThatFit(axis, { bbox }) {
  const pixels = bbox.width / uPlot.pxRatio / (axis.range[1] - axis.range[0]);
  let last = -Infinity;
  return axis.ticks.map((tick) => {
    if ((tick - last) * pixels < widestName(axis) + 4) return "";
    last = tick;
    return axis.name(tick);
  });
}

/** Masses are probabilities, not densities: the plot's full height stands for 1. */
function massAxis({ range: [, top] }) {
  const ticks = [0, top / 2, top];
  const options = axisOptions({ ticks, name: (tick) => String(tick / top) });
  return {
    ...options,
    scale: "y",
    side: 1,
    size: 34,
    gap: 8,
    grid: { show: false },
    stroke: () => colour("mass"),
  };
}

function axisOptions({ ticks, name }) {
  return {
    splits: () => ticks,
    values: () => ticks.map(name),
    font: FONT,
    labelFont: FONT,
    labelSize: 18,
    stroke: () => colour("muted"),
    grid: { stroke: () => colour("grid"), width: 1 },
    ticks: { show: false },
  };
}
