/** The fields of a sizing, which a link and a ranking share. */

import { element, field, hint, setOptions } from "../dom.js";
import { readNumber, readShare } from "../numbers.js";
import { readList, typed } from "../operations/ranges.js";
import { Problem } from "../problems.js";
import { spell } from "../units.js";

const USUAL_BUFFER = "50 ms";

/** Each has the name of its control, its key in the request, a label, a default and a hint. */
const TARGET = [
  ["buffer", "buffer", "Buffer", "", "A wait, or a size"],
  ["capacity", "capacity", "Capacity", "", "The link's speed"],
  ["loss", "loss_ratio", "Loss allowed", "", "Such as 1% or 1e-6"],
];
const AHEAD = [
  ["confidence", "confidence", "Confidence", "90%", "Or “none”, for no margin"],
  ["growth", "growth", "Growth in a year", "none", "Such as 30%"],
  ["horizon", "horizon", "Horizon", "today", "Such as 2 y"],
  ["current", "current", "Size in place", "optional", "To see when it runs out"],
  ["steps", "steps", "Sizes on offer", "optional", "A list, with units"],
  ["count", "count", "Sources like this", "1", "Independent, on one link"],
];

/** Put the fields into `form`, around its button. `more` go among those that are folded away. */
export function sizingFields(form, subject, ...more) {
  function draw([name, key, label, placeholder, help]) {
    const input = element("input", {
      id: `${form.parentElement.id}-${name}`,
      name,
      placeholder,
      autocapitalize: "off",
    });
    const holder = field(label, input, { class: "field wide", "data-pointer": `/${key}` });
    holder.append(hint(help));
    return holder;
  }
  const sought = ["capacity", "buffer"].map((name) => [name, name]);
  const folded = element(
    "details",
    { class: "more" },
    element("summary", {}, "Growth, confidence and more"),
    element("div", { class: "controls" }, AHEAD.map(draw), more),
  );
  form.prepend(
    field("Find the", setOptions(element("select", { name: "find" }), sought)),
    ...TARGET.map(draw),
  );
  form.append(folded);
  const { find, buffer, capacity, loss, confidence, growth, horizon, current, steps, count } =
    form.elements;
  loss.defaultValue = "0.1%";
  const share = (input) => (input.value.trim() ? readShare(input.value) : undefined);
  return {
    follow() {
      buffer.parentElement.hidden = find.value === "buffer";
      capacity.parentElement.hidden = find.value === "capacity";
      buffer.placeholder = usualBuffer(subject.summary);
    },
    read() {
      const given = find.value === "buffer" ? capacity : buffer;
      const text = given.value.trim() || given.placeholder;
      if (!text) throw Problem.at("/capacity", "Give the link's speed, with its unit.");
      return {
        [given.name]: readNumber(text),
        loss_ratio: readShare(loss.value),
        confidence: share(confidence),
        growth: share(growth),
        horizon: typed(horizon),
        current: typed(current),
        steps: typed(steps) === undefined ? undefined : readList(steps),
        count: typed(count),
      };
    },
  };
}

/** A router's usual buffer for traffic, and one sample's length for anything else. */
function usualBuffer(summary) {
  if (!summary || ["bit", "packet"].includes(summary.units.amount)) return USUAL_BUFFER;
  return spell(summary.interval, "s", { up: true });
}
