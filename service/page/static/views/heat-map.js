/** A figure over two numbers, as coloured cells. */

import { element } from "../dom.js";
import { extent } from "../numbers.js";
import { formatQuantity } from "../units.js";
import { linearAxis, logAxis } from "./axes.js";
import { drawCells, drawColourKey } from "./marks.js";
import { linePlot } from "./plot.js";

// From light to dark, so that it also reads in grey.
const RAMP = [
  [253, 240, 190],
  [134, 203, 160],
  [41, 150, 170],
  [37, 84, 150],
  [38, 20, 84],
];

function tint(share) {
  const at = Math.min(share, 1 - 1e-9) * (RAMP.length - 1);
  const [from, to] = [RAMP[Math.floor(at)], RAMP[Math.floor(at) + 1]];
  return `rgb(${from.map((part, index) => part + (to[index] - part) * (at % 1)).join(" ")})`;
}

/** An axis with room for a cell around each value, and the `edges` of those cells. */
function cellAxis({ name, xs, unit, isGeometric }) {
  const axis = (isGeometric ? logAxis : linearAxis)(name, xs, { snap: false, unit });
  const centres = xs.map(axis.place);
  const half = (index) => (centres[index + 1] - centres[index]) / 2 || 0.5;
  const edges = [
    centres[0] - half(0),
    ...centres.map((centre, index) => centre + half(Math.min(index, xs.length - 2))),
  ];
  const range = [edges[0], edges.at(-1)];
  const ticks = axis.ticks.filter((tick) => tick >= range[0] && tick <= range[1]);
  return { ...axis, range, ticks, edges, centres, isNamed: true };
}

/**
 * `across` and `up` have a `name`, `xs`, a `unit` and `isGeometric`. `values` has one for each
 * pair, with `up` changing fastest. A cell with no value, or 0 on a log scale, stays empty.
 */
export function heatMap({ label, unit, values, isLog }, across, up) {
  const [x, y] = [across, up].map(cellAxis);
  const scaled = values.map((value) =>
    isLog && value !== null ? (value > 0 ? Math.log(value) : null) : value,
  );
  const [low, high] = extent(scaled);
  const colours = scaled.map((value) =>
    value === null ? null : tint((value - low) / (high - low || 1)),
  );
  const ends = [low, high].map((end) =>
    formatQuantity(values[scaled.indexOf(end)], unit, { digits: 3 }),
  );
  const note = element(
    "p",
    { class: "hint", "aria-live": "polite" },
    "Point at a cell, or use the arrow keys, to read it.",
  );

  function onCursor(column, height) {
    const row = y.edges.findIndex((edge) => edge > height) - 1;
    if (row < 0) return;
    const place = [
      [across, column],
      [up, row],
    ].map(([{ name, xs, unit }, index]) => `${name} ${formatQuantity(xs[index], unit)}`);
    note.textContent = `${label} ${formatQuantity(values[column * up.xs.length + row], unit)} at ${place.join(", ")}`;
  }

  return linePlot({
    title: `${label} by ${across.name} and ${up.name}`,
    height: 380,
    x,
    y,
    xs: across.xs,
    lines: [],
    rows: y.centres,
    note,
    onCursor,
    decorate(chart) {
      drawCells(chart, x.edges, y.edges, colours);
      drawColourKey(chart, ends, tint);
    },
  });
}
