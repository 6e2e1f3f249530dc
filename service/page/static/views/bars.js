/** Named values as bars from a common zero, in a table that a screen reader can follow. */

import { element } from "../dom.js";
import { extent } from "../numbers.js";

/** Each of `bars` has a `name`, a `value` (null for none) and its `text`. */
export function barList(caption, bars) {
  const [low, high] = extent([0, ...bars.map(({ value }) => value)]);
  const percent = (length) => `${(100 * length) / (high - low || 1)}%`;
  const rows = bars.map(({ name, value, text }) => {
    const style = `margin-left: ${percent(Math.min(value, 0) - low)}; width: ${percent(Math.abs(value))}`;
    return element(
      "tr",
      {},
      element("th", { scope: "row" }, name),
      element(
        "td",
        { "aria-hidden": "true" },
        element("div", { class: value < 0 ? "negative" : null, style }),
      ),
      element("td", { title: value }, text),
    );
  });
  return element("table", { class: "bars", "aria-label": caption }, element("tbody", {}, rows));
}
