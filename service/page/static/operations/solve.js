/** The stationary distribution: POST /v1/solve. */

import { readNumber } from "../numbers.js";
import { backlogsView } from "../views/backlogs.js";
import { coefficients } from "../views/coefficients.js";
import { distributionPlots } from "../views/distribution.js";
import { diagnostics, keyMeasures, stateTable, warnings } from "../views/measures.js";
import { backlogNames } from "./backlogs.js";

export function solve({ perState, maxLevel }, { run }) {
  perState.addEventListener("change", run);
  return {
    path: "v1/solve",
    hasCsv: true,
    follow(model, isNew) {
      if (isNew) maxLevel.value = "";
    },
    build(request) {
      const chosen = {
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
      distributionPlots(answer),
      stateTable(answer),
      coefficients(answer),
      diagnostics(answer),
    ],
  };
}
