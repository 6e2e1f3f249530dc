/** The stationary distribution: POST /v1/solve. */

import { readNumber } from "../numbers.js";
import { typicalQuantity } from "../schema/models.js";
import { joinQuantity } from "../units.js";
import { backlogsView } from "../views/backlogs.js";
import { coefficients } from "../views/coefficients.js";
import { distributionPlots } from "../views/distribution.js";
import { levelPlot } from "../views/level-plot.js";
import { diagnostics, keyMeasures, stateTable, warnings } from "../views/measures.js";
import { serversView, sourceTable } from "../views/model-parts.js";
import { backlogNames, partNames } from "./parts.js";

export function solve({ perState, maxLevel }, { run, subject }) {
  perState.addEventListener("change", run);
  return {
    path: "v1/solve",
    hasCsv: true,
    build(request) {
      const chosen = {
        ...(subject.showsForm && levelsWithUnits(request)),
        ...(perState.checked && { per_state: true }),
        ...(maxLevel.value.trim() && { max_level: readNumber(maxLevel.value), levels: undefined }),
      };
      return Object.keys(chosen).length
        ? { ...request, curves: { ...request.curves, ...chosen } }
        : request;
    },
    show: (answer, { model }) => [
      ...warnings(answer),
      backlogsView(answer, backlogNames(model)),
      keyMeasures(answer),
      sourceTable(answer, partNames(model)),
      serversView(answer),
      levelPlot(answer),
      distributionPlots(answer),
      stateTable(answer),
      coefficients(answer),
      diagnostics(answer),
    ],
  };
}

/**
 * The form has no field for the levels at which an example is plotted. Once the model has units,
 * the server would refuse those plain numbers, so they take the model's unit.
 */
function levelsWithUnits({ model, units, curves }) {
  const unit = curves?.levels && !units && typicalQuantity(model, { amount: 1, time: 0 })?.unit;
  const withUnit = (level) => (typeof level === "number" ? joinQuantity(level, unit) : level);
  return unit ? { levels: [curves.levels].flat().map(withUnit) } : {};
}
