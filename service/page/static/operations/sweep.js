/** The measures over a range of one field: POST /v1/sweep. */

import { formatNumber, readNumber } from "../numbers.js";
import { valueAt } from "../pointer.js";
import { Problem } from "../problems.js";
import { joinQuantity, splitQuantity } from "../units.js";
import { sweepView } from "../views/sweep.js";
import { hasUnits } from "./model-traits.js";
import { readQuantity, spread } from "./ranges.js";
import { isWhole, offerVariables, variableName } from "./variables.js";

const MOST_POINTS = 1000;

export function sweep({ vary, from, to, points, geometric }, { editor }) {
  let hadUnits = false;

  function suggestRange() {
    const given = splitQuantity(valueAt(editor.model, vary.value));
    const usual = {
      number: 10,
      unit: vary.value === "/buffer" && hasUnits(editor.model) ? "ms" : "",
    };
    const { number, unit } = given?.number ? given : usual;
    const ends = [number / 2, number * 2].sort((one, other) => one - other);
    [from.value, to.value] = ends.map((end) =>
      isWhole(vary.value) ? Math.ceil(end) : joinQuantity(formatNumber(end, 3), unit),
    );
  }

  function values() {
    const [first, last] = [from, to].map((input) => readEnd(input, geometric.checked));
    if (first.number && last.number && first.unit !== last.unit)
      throw Problem.at("/to", "Give both ends in the same unit.");
    const spaced = spread(first.number, last.number, readCount(points), geometric.checked);
    if (isWhole(vary.value)) return [...new Set(spaced.map(Math.round))];
    return [...new Set(spaced)].map((value) => joinQuantity(value, last.unit || first.unit));
  }

  vary.addEventListener("input", suggestRange);
  return {
    path: "v1/sweep",
    hasCsv: true,
    hasProgress: true,
    follow(model, isNew) {
      offerVariables(vary, model, isNew);
      // A range with no unit is of no use once the model has units, nor the other way round.
      if (isNew || hasUnits(model) !== hadUnits) suggestRange();
      hadUnits = hasUnits(model);
    },
    build: ({ model, units, method }) => ({
      model,
      units,
      method,
      vary: vary.value,
      values: values(),
    }),
    show: (answer, body) => sweepView(answer, variableName(body.vary), geometric.checked),
  };
}

function readEnd(input, mustBePositive) {
  const end = readQuantity(input);
  if (mustBePositive && end.number <= 0)
    throw Problem.at(input.parentElement.dataset.pointer, "Log spacing needs a number above 0.");
  return end;
}

function readCount(input) {
  const count = readNumber(input.value);
  if (Number.isInteger(count) && count >= 2 && count <= MOST_POINTS) return count;
  throw Problem.at("/points", `Give a whole number from 2 to ${MOST_POINTS}.`);
}
