/** A curve of capacities: the figure to order, and the plot against the buffer. */

import { element, hint, table } from "../dom.js";
import { formatNumber } from "../numbers.js";
import { formatQuantity, unitsOf } from "../units.js";
import { linearAxis, logAxis } from "../views/axes.js";
import { drawChoice, drawRates, drawShade } from "../views/marks.js";
import { warningTitle } from "../views/measures.js";

const REPLAY = "Replay of the trace";
const MODEL = "Fitted model";

export const chosenPoint = ({ points }) => points.find(({ isChosen }) => isChosen);

/** The greater of the two, or the replay's while it stands alone. */
export const capacityOf = ({ replay, model }) => (model == null ? replay : Math.max(replay, model));

const formatLoss = (loss) => (loss >= 1e-5 ? `${formatNumber(100 * loss)}%` : formatNumber(loss));
const formatCapacity = (value, read) => formatQuantity(value, unitsOf(read).rate, { up: true });

function conditions(curve) {
  const buffer = formatQuantity(chosenPoint(curve).buffer, curve.unit).replaceAll(" ", "\u00a0");
  return `for a loss of ${formatLoss(curve.loss)} with a buffer of ${buffer}`;
}

export function verdict(curve, read) {
  const point = chosenPoint(curve);
  const [capacity, isFinal] = [capacityOf(point), point.model != null];
  const part = (name, value, meaning) =>
    element(
      "div",
      {},
      element(
        "dt",
        {},
        `${name}: `,
        element("strong", { title: value }, formatCapacity(value, read)),
      ),
      element("dd", {}, meaning),
    );
  const { amount } = unitsOf(read);
  const held = curve.isTime
    ? amount && `holds ${formatQuantity(point.buffer * capacity, amount, { up: true })}`
    : `drains in ${formatQuantity(point.buffer / capacity, "s")}`;
  const load = `The mean rate is ${formatNumber((100 * read.mean_rate) / capacity, 2)}% of this`;
  return element(
    "div",
    { class: `verdict${isFinal ? "" : " provisional"}` },
    element(
      "p",
      {},
      element("output", { title: capacity }, formatCapacity(capacity, read)),
      isFinal ? "" : " by the replay alone",
    ),
    element("p", {}, conditions(curve)),
    capacity > 0 && hint(held ? `${load}, and the buffer ${held}.` : `${load}.`),
    element(
      "dl",
      {},
      part(REPLAY, point.replay, "for exactly the traffic that was measured"),
      part(MODEL, point.model, "for more traffic of the same kind"),
    ),
  );
}

/** The spec of the plot. */
export function capacityPlot(name, curve, read) {
  const xs = curve.points.map(({ buffer }) => buffer);
  const values = (key) => curve.points.map((point) => point[key] ?? null);
  const x = logAxis(
    curve.isTime ? "Buffer, as the time that a full one takes to drain" : "Buffer",
    xs,
    {
      unit: curve.unit,
      snap: false,
    },
  );
  const unit = unitsOf(read).rate;
  const y = linearAxis("Capacity", [0, read.peak_rate, ...values("model")], { unit });
  const point = chosenPoint(curve);
  const capacity = formatCapacity(capacityOf(point), read);
  const rate = (label, value) => ({ rate: value, name: `${label} ${formatQuantity(value, unit)}` });
  const isShaded = curve.isTime && xs[0] < read.interval;
  const shade = "Shaded: buffers that drain within one sample, of which the trace says little.";
  return {
    title: `Capacity needed for a loss of ${formatLoss(curve.loss)}`,
    summary: `${name}: ${capacity} ${conditions(curve)}${point.model == null ? ", by the replay alone" : ""}.`,
    remarks: [
      ...(isShaded ? [shade] : []),
      ...[...curve.warnings, ...read.warnings].map(
        (each) => `${warningTitle(each)}. ${each.detail}`,
      ),
    ],
    note: isShaded && hint(shade),
    height: 320,
    x,
    y,
    xs,
    isSize: true,
    lines: [
      { label: MODEL, values: values("model"), colour: "accent", dotted: true },
      { label: REPLAY, values: values("replay"), colour: "mass", dotted: true, dashed: true },
    ],
    decorate(chart) {
      if (isShaded) drawShade(chart, x, read.interval);
      drawRates(chart, y, [
        rate("peak", read.peak_rate),
        { ...rate("mean", read.mean_rate), isLeft: true },
      ]);
      if (capacityOf(point) != null)
        drawChoice(chart, x, y, { level: point.buffer, rate: capacityOf(point), name: capacity });
    },
  };
}

export function capacityTable(curve, read) {
  const rows = curve.points.map(({ buffer, replay, model }) => [
    formatQuantity(buffer, curve.unit),
    ...[replay, model].map((value) => formatCapacity(value, read)),
  ]);
  return table("Capacities", ["Buffer", REPLAY, MODEL], rows);
}

/** Numbers only, and a unit is a word of letters, so a spreadsheet finds no formula in it. */
export function capacityCsv(curve, read) {
  const heading = (name, unit) => (unit ? `"${name} (${unit.replaceAll('"', '""')})"` : name);
  const { rate } = unitsOf(read);
  const head = [
    heading("buffer", curve.unit),
    "loss_ratio",
    heading("replay_capacity", rate),
    heading("model_capacity", rate),
  ];
  const rows = curve.points.map(({ buffer, replay, model }) =>
    [buffer, curve.loss, replay, model].map((value) => (typeof value === "number" ? value : "")),
  );
  return [head, ...rows].map((row) => `${row.join(",")}\r\n`).join("");
}
