/** The measures over a range of one field: POST /v1/sweep. */

import { sweepView } from "../views/sweep.js";
import { sweepAxis } from "./sweep-axis.js";
import { variableName } from "./variables.js";

export function sweep(controls) {
  const axis = sweepAxis(controls);
  return {
    path: "v1/sweep",
    hasCsv: true,
    hasProgress: true,
    follow: ({ model }, before) => axis.follow(model, before?.model),
    build: ({ model, units, method }) => ({ model, units, method, ...axis.read(model) }),
    show: (answer, body) =>
      sweepView(
        answer,
        {
          ...body,
          name: variableName(body.model, body.vary),
          isGeometric: controls.geometric.checked,
        },
        controls,
      ),
  };
}
