/** The value at which a bound is just met: POST /v1/dimension. */

import { element, setOptions } from "../dom.js";
import { typeOf } from "../editor/named-models.js";
import { formatNumber, readNumber } from "../numbers.js";
import { keyMeasures, MEASURES, warnings } from "../views/measures.js";
import { offerVariables, variableName } from "./variables.js";

const AT_A_LIMIT = { ccdf_at: "P(level > x)", delay_above: "P(delay > x)" };
const LABELS = { ...MEASURES, ...AT_A_LIMIT };
const BY_CLASS = ["high_loss_ratio", "low_loss_ratio"];
const LOSSES = ["loss_ratio", "loss_rate", "prob_full"];
const TAILS_AND_MEANS = ["ccdf_at", "delay_above", "mean", "mean_delay"];

export function sizing({ vary, measure, limit, bound }, { editor }) {
  const needsLimit = () => measure.value in AT_A_LIMIT;
  const showLimit = () => (limit.parentElement.hidden = !needsLimit());
  measure.addEventListener("change", showLimit);
  return {
    path: "v1/dimension",
    hasProgress: true,
    follow(model, isNew) {
      offerVariables(vary, model, isNew);
      const offered = targets(model);
      setOptions(
        measure,
        offered.map((name) => [name, LABELS[name]]),
        isNew ? offered[0] : measure.value,
      );
      showLimit();
    },
    build: ({ model }) => ({
      model,
      vary: vary.value,
      measure: needsLimit() ? { [measure.value]: readNumber(limit.value) } : measure.value,
      at_most: readNumber(bound.value),
    }),
    show: (answer, body) => [
      ...warnings(answer),
      verdict(answer, body, () => editor.set(body.vary, answer.value)),
      keyMeasures(answer),
    ],
  };
}

/** The likeliest first. A shaper loses nothing, and net rates do not say how much was offered. */
function targets(model) {
  if (typeOf(model) === "shaper") return TAILS_AND_MEANS;
  if (model.rates) return ["loss_rate", "prob_full", "ccdf_at", "mean"];
  return [...(typeOf(model) === "space_priority" ? BY_CLASS : []), ...LOSSES, ...TAILS_AND_MEANS];
}

function verdict({ value, achieved }, { vary, measure, at_most }, adopt) {
  const [name, limit] = typeof measure === "string" ? [measure] : Object.entries(measure)[0];
  const target = limit === undefined ? LABELS[name] : LABELS[name].replace("x", limit);
  return element(
    "div",
    { class: "verdict" },
    element("p", {}, `${variableName(vary)} = `, element("output", {}, formatNumber(value, 8))),
    element(
      "p",
      { class: "hint" },
      `${target} is ${formatNumber(achieved)} here. The bound is ${formatNumber(Number(at_most))}.`,
    ),
    element("button", { onclick: adopt }, "Put it into the model"),
  );
}
