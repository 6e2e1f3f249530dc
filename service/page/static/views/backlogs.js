/** The backlog of each class, or at each link. */

import { element, table } from "../dom.js";
import { formatNumber } from "../numbers.js";
import { formatQuantity, unitsOf } from "../units.js";
import { logAxis } from "./axes.js";
import { seriesColour } from "./chart.js";
import { levelAxis } from "./distribution.js";
import { linePlot } from "./plot.js";

const DEPTH = 1e-8;

/** Null for a model that has one backlog. */
export function backlogsView(answer, names) {
  const backlogs = answer.priorities ?? answer.backlogs ?? answer.nodes;
  if (!backlogs) return null;
  const kind = answer.nodes ? "Link" : "Class";
  return element(
    "section",
    { class: "backlogs" },
    backlogTable(answer, backlogs, names, kind),
    answer.curves?.levels.length > 0 && tailPlot(answer, backlogs, names, kind),
    element("h3", {}, "All backlogs together"),
  );
}

function backlogTable(answer, backlogs, names, kind) {
  const { amount, rate, time } = unitsOf(answer);
  const quantiles = answer.quantiles.map(
    ({ probability }) => `Quantile ${formatNumber(probability, 10)}`,
  );
  const replayed = answer.replay?.part_means ?? [];
  const head = [
    kind,
    "Offered rate",
    "Mean backlog",
    "Mean delay",
    "P(empty)",
    ...quantiles,
    ...(replayed.length > 0 ? ["Mean backlog in the replay"] : []),
  ];
  const rows = backlogs.map((each, index) => [
    names[index],
    formatQuantity(each.offered_rate, rate),
    formatQuantity(each.mean, amount) +
      (each.mean_error > 0
        ? ` ± ${formatQuantity(each.mean_error, amount, { digits: 1, up: true })}`
        : ""),
    formatQuantity(each.mean_delay, time),
    formatNumber(each.prob_empty),
    ...each.quantiles.map(({ level }) => formatQuantity(level, amount)),
    ...replayed.slice(index, index + 1).map((mean) => formatQuantity(mean, amount)),
  ]);
  return table("Backlogs", head, rows);
}

function tailPlot(answer, backlogs, names, kind) {
  const { x, xs, inOrder } = levelAxis(answer.curves.levels, unitsOf(answer).amount);
  const lines = backlogs.map(({ ccdf }, index) => ({
    label: names[index],
    values: inOrder(ccdf),
    colour: seriesColour(index),
    dotted: xs.length < 30,
  }));
  // A high class's tail falls so fast that it would flatten all the others.
  const least = DEPTH * Math.max(...lines.map(({ values }) => values.at(-1)));
  const shown = lines.flatMap(({ values }) => values.filter((value) => value >= least));
  const y = logAxis("Probability", shown);
  return linePlot({ title: `P(backlog > x) by ${kind.toLowerCase()}`, x, y, xs, lines });
}
