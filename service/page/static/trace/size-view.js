/** An answer of /v1/size: the figure to order, its parts, and what it rests on. */

import { disclosure, element, hint, table, unbroken } from "../dom.js";
import { formatShare } from "../numbers.js";
import { formatQuantity, unitsOf } from "../units.js";
import { seriesColour } from "../views/chart.js";
import { warnings } from "../views/measures.js";
import { linePlot } from "../views/plot.js";
import { conditions, curvePlot, curveTable, formatSize, MODEL, REPLAY } from "./size-curve.js";

const PARTS = {
  measured: "The trace needed",
  bursts: "Bursts add",
  growth: "Growth adds",
  model: "The fitted model adds",
  margin: "The margin adds",
};

/** `summary` is the trace's, and `title` names it. */
export const sizeView = (answer, body, { summary, title, buttons }) => [
  verdict(answer, body, buttons),
  // Those about reading the file stand beside the trace already.
  ...warnings({
    warnings: answer.warnings.filter(
      ({ code }) => !summary.warnings.some((each) => each.code === code),
    ),
  }),
  answer.curve.length > 0 && linePlot(curvePlot(answer, body, summary, title)),
  answer.curve.length > 0 && disclosure("Table", () => curveTable(answer)),
  answer.parts && disclosure("Replay and fitted model", () => replayAndModel(answer)),
  lossesOf(answer).episodes?.length > 0 && disclosure("When it loses", () => episodeTable(answer)),
];

/** The episodes are those of the size in place if there is one, and else those of the replay. */
export const lossesOf = (answer) => answer.current ?? answer;

function verdict(answer, body, buttons) {
  const { value, unit, confidence, step, backtest, drain_time, parts } = answer;
  const margin = confidence
    ? `, with a margin for ${formatShare(confidence)} confidence`
    : parts && ", with no margin";
  const horizon = body.horizon ? `, ${body.horizon} from now` : "";
  const remarks = [
    answer.sought === "buffer" &&
      value > 0 &&
      `It drains in ${formatSize(drain_time, unitsOf(answer).time)}.`,
    backtest?.trials > 0 &&
      `Backtest: sized on earlier parts of this trace, the rule held in ${backtest.held} of ${backtest.trials} later parts.`,
  ].filter(Boolean);
  const offered =
    step == null
      ? "None of the sizes on offer is enough."
      : `Order ${formatQuantity(step, unit)}: the least size on offer that is enough.`;
  return element(
    "div",
    { class: "verdict", role: "group", "aria-label": "Size" },
    element("p", {}, element("output", { title: value }, formatSize(value, unit))),
    element("p", {}, unbroken(conditions(body) + horizon + (margin ?? ""))),
    body.steps && element("p", { class: "finding" }, offered),
    answer.current && element("p", { class: "finding" }, unbroken(currentText(answer))),
    parts ? partsBar(answer) : replayAndModel(answer),
    remarks.length > 0 && hint(remarks.join(" ")),
    element("div", { class: "replies" }, buttons),
  );
}

function currentText(answer) {
  const { value, loss_ratio, meets, runs_out } = answer.current;
  const today = `The ${formatQuantity(value, answer.unit)} in place loses ${formatShare(loss_ratio, 3)} today, and ${meets ? "meets" : "misses"} the target.`;
  if (runs_out > 0)
    return `${today} It runs out in ${formatQuantity(runs_out, unitsOf(answer).time, { digits: 2 })}.`;
  return runs_out === 0 && meets ? `${today} It is below the size to order.` : today;
}

function partsBar({ parts, unit }) {
  const shown = Object.keys(PARTS).filter((key) => parts[key] || key === "measured");
  const tint = (key) => `--part: var(--${seriesColour(Object.keys(PARTS).indexOf(key))})`;
  const total = shown.reduce((sum, key) => sum + Math.max(parts[key], 0), 0) || 1;
  const piece = (key) =>
    element("span", { style: `${tint(key)}; flex-grow: ${Math.max(parts[key], 0) / total}` });
  const entry = (key) =>
    element(
      "li",
      { style: tint(key) },
      `${PARTS[key]} `,
      element("strong", { title: parts[key] }, formatQuantity(parts[key], unit)),
    );
  return element(
    "div",
    { class: "parts" },
    element("div", { class: "bar", "aria-hidden": "true" }, shown.map(piece)),
    element("ul", {}, shown.map(entry)),
  );
}

function replayAndModel({ replay_value, model_value, unit, trend }) {
  const entry = (name, text, value, meaning) =>
    element(
      "div",
      {},
      element("dt", {}, `${name}: `, element("strong", { title: value }, text)),
      element("dd", {}, meaning),
    );
  const size = (name, value, meaning) =>
    value != null && entry(name, formatSize(value, unit), value, meaning);
  const percent = (share) => formatShare(share, 2);
  return element(
    "dl",
    { class: "sizes" },
    size(
      REPLAY,
      replay_value,
      "for exactly the traffic that was measured, with any bursts and growth",
    ),
    size(MODEL, model_value, "for more traffic of the same kind"),
    trend &&
      entry(
        "Trend",
        `${percent(trend.growth)} a year`,
        trend.growth,
        `likely ${percent(trend.low)} to ${percent(trend.high)}; it is not applied`,
      ),
  );
}

function episodeTable(answer) {
  const { amount, time } = unitsOf(answer);
  const { worst_hour, worst_day, episodes } = lossesOf(answer);
  const named = [
    ["Worst hour", worst_hour],
    ["Worst day", worst_day],
    ...episodes.map((each, index) => [`Episode ${index + 1}`, each]),
  ];
  const rows = named
    .filter(([, episode]) => episode)
    .map(([name, episode]) => [
      name,
      episode.time?.replace("T", " ") ?? formatQuantity(episode.start, time),
      formatQuantity(episode.duration, time),
      formatQuantity(episode.lost, amount),
      formatShare(episode.loss_ratio, 3),
    ]);
  return [
    hint(`The trace's plot marks ${episodesCaption(answer)}.`),
    table("Episodes of loss", ["Stretch", "Start", "Length", "Lost", "Share lost"], rows),
  ];
}

export function episodesCaption({ current, replay_value, unit }) {
  const size = current
    ? `the ${formatQuantity(current.value, unit)} in place`
    : `${formatSize(replay_value, unit)}, the replay's size`;
  return `the stretches that lose most with ${size}`;
}
