/** How strongly a measure responds to each number of the model: POST /v1/sensitivity. */

import { hint } from "../dom.js";
import { formatNumber } from "../numbers.js";
import { formatQuantity } from "../units.js";
import { barList } from "../views/bars.js";
import { unitOfMeasure, warnings } from "../views/measures.js";
import { describeMeasure, targetControls, targetFields } from "./targets.js";
import { variableName } from "./variables.js";

export function sensitivity(controls, { form }) {
  form.prepend(...targetFields("sensitivity", "", "Measure", { hasBound: false }));
  const target = targetControls(controls);
  return {
    path: "v1/sensitivity",
    hasCsv: true,
    hasProgress: true,
    follow: ({ model }, before) => target.follow(model, before?.model),
    build: ({ model, units, method }) => ({ model, units, method, measure: target.measure(model) }),
    show(answer, { model, measure }) {
      const { key, label } = describeMeasure(model, measure);
      const bars = answer.elasticities
        .map((each) => ({
          name: variableName(model, each.vary),
          value: each.elasticity,
          text: describe(each),
        }))
        .sort((one, other) => Math.abs(other.value) - Math.abs(one.value));
      const achieved = formatQuantity(answer.achieved, unitOfMeasure(answer, key));
      return [
        ...warnings(answer),
        hint(
          `${label} is ${achieved}. Each bar is the percentage by which it grows when one number grows by 1%.`,
        ),
        barList("Elasticities", bars),
      ];
    },
  };
}

/** The error is shown where it reaches the digits that are. */
function describe({ elasticity, error, below, above }) {
  const format = (value) => formatNumber(value, 3);
  if (below != null) return `${format(below)} down, ${format(above)} up`;
  return error > 1e-3 * Math.abs(elasticity)
    ? `${format(elasticity)} ± ${formatNumber(error, 1)}`
    : format(elasticity);
}
