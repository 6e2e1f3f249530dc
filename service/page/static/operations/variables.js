/** The numbers in a model that sizing and sweeping can vary. */

import { setOptions } from "../dom.js";
import { typeOf } from "../editor/named-models.js";
import { childPointer, isContainer, pointerKeys } from "../pointer.js";
import { splitQuantity } from "../units.js";
import { linkName } from "./backlogs.js";
import { NOT_NUMBERS } from "./model-traits.js";

const MOST_OFFERED = 200;
const WHOLE_NUMBERS = ["count", "stages", "windows"];
// The sum of each of the last two is fixed.
const NOT_VARIED = [...NOT_NUMBERS, "probabilities", "initial"];
const LIKELIEST = new Map([
  ["shaper", "/bucket_size"],
  ["tandem", "/capacities/0"],
  ["strict_priority", "/capacity"],
]);
const DIAGONAL = /\/generator\w*\/(\d+)\/\1$/;

export const isWhole = (pointer) => WHOLE_NUMBERS.includes(pointerKeys(pointer).at(-1));

/** "/sources/0/peak_rate" reads "source 1 peak rate"; "/rates/0" reads "rates[0]". */
export function variableName(pointer) {
  return pointer
    .replace(/^\/capacities\/(\d+)/, (_, index) => `${linkName(Number(index))} capacity`)
    .replace(
      /\/(source|threshold|transition|class)e?s\/(\d+)/g,
      (_, item, index) => `/${item} ${Number(index) + 1}`,
    )
    .replace(/\/(\d+)/g, "[$1]")
    .replace(/[/_]/g, " ")
    .trim();
}

/** Offer the model's numbers in `select`, with the likeliest first. */
export function offerVariables(select, model, isNew) {
  const first = LIKELIEST.get(typeOf(model)) ?? "/buffer";
  const pointers = [...new Set([first, ...numberPointers(model)])];
  setOptions(
    select,
    pointers.map((pointer) => [pointer, variableName(pointer)]),
    isNew ? first : select.value,
  );
}

/** The shallowest first, so that a large matrix is never walked to its end. */
function numberPointers(model) {
  const found = [];
  const waiting = [["", model]];
  for (const [parent, container] of waiting) {
    for (const [key, value] of Object.entries(container)) {
      const pointer = childPointer(parent, key);
      if (NOT_VARIED.includes(key) || DIAGONAL.test(pointer)) continue;
      if (isContainer(value)) waiting.push([pointer, value]);
      else if (splitQuantity(value)) found.push(pointer);
      if (found.length === MOST_OFFERED) return found;
    }
  }
  return found;
}
