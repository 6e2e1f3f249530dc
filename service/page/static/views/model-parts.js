/** What only some models add to an answer: figures by source, and an autoscaler's servers. */

import { element, table } from "../dom.js";
import { formatNumber } from "../numbers.js";
import { formatQuantity } from "../units.js";
import { barList } from "./bars.js";
import { measureName, unitOfMeasure } from "./measures.js";

const OF_A_SOURCE = ["offered_rate", "loss_rate", "loss_ratio"];

/** Null unless it says more than the measures of the whole do. */
export function sourceTable(answer, names) {
  const { by_source, blocking } = answer;
  const keys =
    names.length > 1 && by_source
      ? OF_A_SOURCE.filter((key) => by_source.some((each) => each[key] != null))
      : [];
  if (!(keys.includes("loss_ratio") || blocking)) return null;
  const rows = names.map((name, index) => [
    name,
    ...keys.map((key) => formatQuantity(by_source[index][key], unitOfMeasure(answer, key))),
    ...(blocking ? [formatNumber(blocking[index])] : []),
  ]);
  const head = [
    "Source",
    ...keys.map(measureName),
    ...(blocking ? ["Share of sessions turned away"] : []),
  ];
  return element("section", { class: "backlogs" }, table("By source", head, rows));
}

export function serversView(answer) {
  const { servers } = answer;
  if (!servers) return null;
  const bars = servers.probabilities
    .map((value, count) => ({ name: `${count} running`, value, text: formatNumber(value) }))
    .filter(({ value }) => value > 0);
  return element(
    "section",
    { class: "backlogs" },
    element("h3", {}, "Share of the time with each number of servers"),
    barList("Servers running", bars),
  );
}
