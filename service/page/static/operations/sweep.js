/** The measures, or a size, over a range of one number or two: POST /v1/sweep. */

import { valueAt } from "../pointer.js";
import { isTimeUnit, modelFieldAt } from "../schema/models.js";
import { splitQuantity } from "../units.js";
import { foundView, gridView } from "../views/grid-sweep.js";
import { sweepView } from "../views/sweep.js";
import { chosen } from "./choices.js";
import { sweepAxis } from "./sweep-axis.js";
import { describeMeasure, targetControls, targetFields } from "./targets.js";
import { variableName } from "./variables.js";

export function sweep(controls, { form }) {
  form.querySelector(".target").append(...targetFields("sweep", "/find", "at which"));
  const { second, vary2, from2, to2, points2, geometric, geometric2 } = controls;
  const axis = sweepAxis(controls);
  const other = sweepAxis(
    { vary: vary2, from: from2, to: to2, points: points2, geometric: geometric2 },
    controls.vary,
  );
  const target = targetControls(controls);
  return {
    path: "v1/sweep",
    hasCsv: true,
    hasProgress: true,
    follow({ model }, before) {
      axis.follow(model, before?.model);
      other.follow(model, before?.model);
      target.follow(model, before?.model);
      for (const part of form.querySelectorAll("[data-second]"))
        part.hidden = !part.dataset.second.split(" ").includes(second.value);
      // Errors come back under the place that the number has in the request.
      const places = second.value === "vary" ? ["/axes/0", "/axes/1"] : ["", "/find"];
      axis.placeAt(places[0]);
      other.placeAt(places[1]);
    },
    build({ model, units, method }) {
      const request = { model, units, method };
      if (second.value === "vary")
        return { ...request, axes: [axis.read(model), other.read(model)] };
      const find = second.value
        ? { vary: chosen(vary2), measure: target.measure(model), ...target.bound() }
        : undefined;
      return { ...request, ...axis.read(model), find };
    },
    show(answer, body) {
      const swept = (body.axes ?? [body]).map(({ vary, values }, index) => ({
        name: variableName(body.model, vary),
        values,
        isGeometric: [geometric, geometric2][index].checked && splitQuantity(values[0]).number > 0,
      }));
      if (body.axes) return gridView(answer, swept, controls);
      return body.find
        ? foundView(answer, swept[0], describeSought(body))
        : sweepView(answer, swept[0], controls);
    },
  };
}

function describeSought({ model, find: { vary, measure, at_most, at_least } }) {
  return {
    name: variableName(model, vary),
    target: `“${describeMeasure(model, measure).label}” at ${at_most ? "most" : "least"} ${at_most ?? at_least}`,
    isCount: modelFieldAt(model, vary)?.field.key === "count",
    isTime: isTimeUnit(splitQuantity(valueAt(model, vary))?.unit),
  };
}
