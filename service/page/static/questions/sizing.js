/** The value at which a bound is just met: POST /v1/dimension. */

import { element, setOptions } from "../dom.js";
import { formatNumber, readNumber } from "../numbers.js";
import { keyMeasures, MEASURES, warnings } from "../views/measures.js";
import { offerVariables, variableName } from "./variables.js";

const AT_A_LIMIT = { ccdf_at: "P(level > x)", delay_above: "P(delay > x)" };
const TARGETS = ["loss_ratio", "loss_rate", "prob_full", "mean", "mean_delay"];
const LABELS = { ...Object.fromEntries(TARGETS.map((name) => [name, MEASURES[name]])), ...AT_A_LIMIT };

export function sizing({ vary, measure, limit, bound }, { editor }) {
  const needsLimit = () => measure.value in AT_A_LIMIT;
  const showLimit = () => (limit.parentElement.hidden = !needsLimit());
  setOptions(measure, Object.entries(LABELS));
  measure.addEventListener("change", showLimit);
  return {
    path: "v1/dimension",
    follow(model, isNew) {
      offerVariables(vary, model, isNew);
      if (isNew) measure.value = usualTarget(model);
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
      verdict(answer.value, body, () => editor.set(body.vary, answer.value)),
      keyMeasures(answer),
    ],
  };
}

/** A shaper loses nothing, and net rates do not say how much was offered. */
function usualTarget(model) {
  if (model.type === "shaper") return "ccdf_at";
  return model.rates ? "loss_rate" : "loss_ratio";
}

function verdict(value, { vary, measure, at_most }, adopt) {
  const [name, limit] = typeof measure === "string" ? [measure] : Object.entries(measure)[0];
  const target = limit === undefined ? LABELS[name] : LABELS[name].replace("x", limit);
  return element(
    "div",
    { class: "verdict" },
    element("p", {}, `${variableName(vary)} = `, element("output", {}, formatNumber(value, 8))),
    element("p", { class: "hint" }, `${target} just meets ${formatNumber(Number(at_most))} here.`),
    element("button", { onclick: adopt }, "Put it into the model"),
  );
}
