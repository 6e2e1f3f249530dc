/** Capacity against buffer, from an answer of /v1/size: as a plot, a table and rows of a CSV. */

import { hint, table } from "../dom.js";
import { formatShare } from "../numbers.js";
import { isTimeUnit } from "../schema/models.js";
import { formatColumn, formatQuantity, splitQuantity, unitsOf } from "../units.js";
import { linearAxis, logAxis } from "../views/axes.js";
import { drawChoice, drawRates, drawShade } from "../views/marks.js";
import { warningTitle } from "../views/measures.js";

export const REPLAY = "Replay of the trace";
export const MODEL = "Fitted model";

export const formatSize = (value, unit) => formatQuantity(value, unit, { up: true });

export const isInTime = ({ buffer }) => isTimeUnit(splitQuantity(buffer)?.unit);

export function conditions({ buffer, capacity, loss_ratio }) {
  const given = String(buffer ?? capacity).replaceAll(" ", "\u00a0");
  return `for a loss of ${formatShare(loss_ratio)} with a ${capacity === undefined ? "buffer" : "capacity"} of ${given}`;
}

/** The spec of the plot. `summary` is the trace's, and `title` names it. */
export function curvePlot(answer, body, summary, title) {
  const { amount, rate, time } = unitsOf(answer);
  const key = isInTime(body) ? "drain_time" : "buffer";
  const points = answer.curve
    .filter((point) => point[key] > 0)
    .sort((one, other) => one[key] - other[key]);
  const column = (name) => points.map((point) => point[name] ?? null);
  const xs = column(key);
  const ring = sizedPoint(answer, key);
  const x = logAxis(
    isInTime(body) ? "Buffer, as the time that a full one takes to drain" : "Buffer",
    [...xs, ring.level],
    {
      unit: isInTime(body) ? time : amount,
      snap: false,
    },
  );
  const lines = [
    { label: MODEL, values: column("model_capacity"), colour: "accent", dotted: true },
    {
      label: answer.parts ? `${REPLAY}, with no margin` : REPLAY,
      values: column("capacity"),
      colour: "mass",
      dotted: true,
      dashed: true,
    },
  ].filter(({ values }) => values.some((value) => value !== null));
  const heights = [0, summary.peak_rate, ring.rate, ...lines.flatMap(({ values }) => values)];
  const y = linearAxis("Capacity", heights, { unit: rate });
  const found = formatSize(answer.value, answer.unit);
  const named = (label, value) => ({
    rate: value,
    name: `${label} ${formatQuantity(value, rate)}`,
  });
  const isShaded = isInTime(body) && xs[0] < summary.interval;
  const shade = "Shaded: buffers that drain within one sample, of which the trace says little.";
  return {
    title: `Capacity needed for a loss of ${formatShare(body.loss_ratio)}`,
    summary: `${title}: ${found} ${conditions(body)}.`,
    remarks: [
      ...(isShaded ? [shade] : []),
      ...answer.warnings.map((each) => `${warningTitle(each)}. ${each.detail}`),
    ],
    note: isShaded && hint(shade),
    height: 300,
    x,
    y,
    xs,
    isSize: true,
    lines,
    decorate(chart) {
      if (isShaded) drawShade(chart, x, summary.interval);
      drawRates(chart, y, [
        named("peak", summary.peak_rate),
        { ...named("mean", summary.mean_rate), isLeft: true },
      ]);
      if (ring.level > 0 && ring.rate) drawChoice(chart, x, y, { ...ring, name: found });
    },
  };
}

/** Where the size that was found lies on the plot, whose buffers are those under `key`. */
function sizedPoint({ sought, value, drain_time }, key) {
  const rate = sought === "capacity" ? value : value / drain_time;
  return { rate, level: key === "drain_time" ? drain_time : rate * drain_time };
}

/** Each column of the curve, with its `key`, its `label` and its `unit`. */
function curveColumns(answer) {
  const { amount, rate, time } = unitsOf(answer);
  return [
    { key: "drain_time", label: "Buffer as a time", unit: time },
    { key: "buffer", label: "Buffer", unit: amount },
    { key: "capacity", label: REPLAY, unit: rate, heading: "replay_capacity" },
    { key: "model_capacity", label: MODEL, unit: rate },
  ].filter(({ key }) => answer.curve.some((point) => point[key] != null));
}

export function curveTable(answer) {
  const columns = curveColumns(answer);
  const texts = columns.map(({ key, unit }) => {
    const values = answer.curve.map((point) => point[key]);
    return formatColumn(values, unit, { up: key.endsWith("capacity") });
  });
  const rows = answer.curve.map((_, index) => texts.map((column) => column[index]));
  return table(
    "Capacities",
    columns.map(({ label }) => label),
    rows,
  );
}

export const withUnit = (name, unit) => (unit ? `${name} (${unit})` : name);

export function sizeRows(answer, body, title) {
  const columns = curveColumns(answer);
  return [
    [
      "trace",
      "loss_ratio",
      ...columns.map(({ key, heading = key, unit }) => withUnit(heading, unit)),
    ],
    ...answer.curve.map((point) => [
      title,
      body.loss_ratio,
      ...columns.map(({ key }) => point[key]),
    ]),
  ];
}
