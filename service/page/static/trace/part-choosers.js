/** Which part of a file is read: its series, and a stretch of time. */

import { checkbox, element, hint } from "../dom.js";
import { withOptions } from "./options.js";
import { optionsForm } from "./options-form.js";

export const STRETCH = ["start", "end", "hours"];

export const hasStretch = (trace) => STRETCH.some((key) => trace[key] !== undefined);

/** The options that pick these series. In a wide table a column is a series, so that gives way. */
export const pickSeries = (trace, names, series) => ({
  series,
  column: names.includes(trace.column) ? undefined : trace.column,
});

/** The trace with one `series`, or with all if that is undefined, for a question about several. */
export const withSeries = (trace, names, series) => ({
  ...withOptions(trace, pickSeries(trace, names, series)),
  bad_cells: trace.bad_cells,
});

export function seriesChooser(trace, names, change) {
  const given = [trace.series ?? trace.column ?? []].flat();
  const boxes = names.map((name) =>
    checkbox(name, given.includes(name) || given.includes("*"), () => {}),
  );
  const choose = (series) => change(pickSeries(trace, names, series));
  function onsubmit(event) {
    event.preventDefault();
    const ticked = names.filter((_, index) => boxes[index].control.checked);
    choose(ticked.length > 1 ? ticked : ticked[0]);
  }
  return element(
    "form",
    { onsubmit },
    element("div", { class: "series-list", role: "group", "aria-label": "Series" }, boxes),
    element(
      "div",
      { class: "replies" },
      element("button", {}, "Add up the ticked"),
      element("button", { type: "button", onclick: () => choose("*") }, "Add up all"),
    ),
  );
}

export function stretchChooser(trace, change, canDrag) {
  const onclick = () => change(Object.fromEntries(STRETCH.map((key) => [key, undefined])));
  const form = optionsForm(trace, {}, change, (key) => STRETCH.includes(key));
  if (hasStretch(trace))
    form.append(element("button", { type: "button", onclick }, "Use the whole trace"));
  return [
    hint(
      canDrag ? "Drag across the plot, or type" : "Type",
      " times such as 2025-03-17 08:00 or 10 min.",
    ),
    form,
  ];
}
