/** The stationary distribution: POST /v1/solve. */

import { coefficients } from "../views/coefficients.js";
import { distributionPlots } from "../views/distribution.js";
import { diagnostics, keyMeasures, stateTable, warnings } from "../views/measures.js";

export function solving({ perState }, { run }) {
  perState.addEventListener("change", run);
  return {
    path: "v1/solve",
    hasCsv: true,
    build(request) {
      if (!perState.checked) return request;
      return { ...request, curves: { ...request.curves, per_state: true } };
    },
    show: (answer) => [
      ...warnings(answer),
      keyMeasures(answer),
      distributionPlots(answer, perState.checked),
      stateTable(answer),
      coefficients(answer),
      diagnostics(answer),
    ],
  };
}
