/** The controls of one axis of a sweep: a number of the model, and the range of its values. */

import { formatNumber, readNumber } from "../numbers.js";
import { valueAt } from "../pointer.js";
import { Problem } from "../problems.js";
import { modelFieldAt, typicalQuantity } from "../schema/models.js";
import { joinQuantity, splitQuantity } from "../units.js";
import { chosen } from "./choices.js";
import { readQuantity, spread } from "./ranges.js";
import { isWhole, offerVariables } from "./variables.js";

const MOST_POINTS = 1000;

/** A second axis starts on another number than the select of the `first` has. */
export function sweepAxis({ vary, from, to, points, geometric }, first) {
  const refuse = (input, detail) => Problem.at(input.parentElement.dataset.pointer, detail);

  function readEnd(input) {
    const end = readQuantity(input);
    if (geometric.checked && end.number <= 0)
      throw refuse(input, "Log spacing needs a number above 0.");
    return end;
  }

  return {
    follow(model, before) {
      offerVariables(vary, model, before, first?.value);
      // The suggestion is the fields' grey default, so it never replaces what was typed.
      [from.placeholder, to.placeholder] = suggestedRange(model, vary.value);
    },
    /** Errors under `pointer` are marked in these controls. */
    placeAt(pointer) {
      for (const [key, control] of Object.entries({ vary, values: from, to, points }))
        control.parentElement.dataset.pointer = `${pointer}/${key}`;
    },
    read(model) {
      if (chosen(vary) === first?.value)
        throw refuse(vary, "Choose another number than the first.");
      const [start, last] = [from, to].map(readEnd);
      if (start.number && last.number && start.unit !== last.unit)
        throw refuse(to, "Give both ends in the same unit.");
      const count = readNumber(points.value);
      if (!(Number.isInteger(count) && count >= 2 && count <= MOST_POINTS))
        throw refuse(points, `Give a whole number from 2 to ${MOST_POINTS}.`);
      const spaced = spread(start.number, last.number, count, geometric.checked);
      const values = isWhole(model, vary.value)
        ? spaced.map(Math.round)
        : spaced.map((value) => joinQuantity(value, last.number ? last.unit : start.unit));
      return { vary: vary.value, values: [...new Set(values)] };
    },
  };
}

/** From half to twice the field's value. An empty field borrows a size and a unit from the model. */
function suggestedRange(model, pointer) {
  const given = splitQuantity(valueAt(model, pointer));
  const { dimension } = modelFieldAt(model, pointer)?.field ?? {};
  const borrowed = dimension ? typicalQuantity(model, dimension) : { number: 2, unit: "" };
  const middle = given?.number ? given : borrowed;
  if (!middle) return ["", ""];
  return [middle.number / 2, middle.number * 2]
    .sort((one, other) => one - other)
    .map((end) =>
      isWhole(model, pointer) ? Math.ceil(end) : joinQuantity(formatNumber(end, 3), middle.unit),
    );
}
