/** The numbers in a model that sizing and sweeping can vary. */

import { setOptions } from "../dom.js";
import { childPointer, isContainer, pointerKeys } from "../pointer.js";

const MOST_OFFERED = 200;
const WHOLE_NUMBERS = ["count", "stages", "windows"];
// One entry of these cannot change alone: its row has a fixed sum.
const BOUND_BY_SUM = /^(generator.*|probabilities|initial)$/;

export const isWhole = (pointer) => WHOLE_NUMBERS.includes(pointerKeys(pointer).at(-1));

/** "/sources/0/peak_rate" reads "source 1 peak rate"; "/rates/0" reads "rates[0]". */
export function variableName(pointer) {
  return pointer
    .replace(/\/(source|threshold|transition)s\/(\d+)/g, (_, item, index) => `/${item} ${Number(index) + 1}`)
    .replace(/\/(\d+)/g, "[$1]")
    .replace(/[/_]/g, " ")
    .trim();
}

/** Offer the model's numbers in `select`, with the likeliest first. */
export function offerVariables(select, model, isNew) {
  const first = String(model.type).toLowerCase() === "shaper" ? "/bucket_size" : "/buffer";
  const depth = (pointer) => pointerKeys(pointer).length;
  const others = numberPointers(model, "").sort((one, other) => depth(one) - depth(other));
  const pointers = [...new Set([first, ...others])].slice(0, MOST_OFFERED);
  setOptions(select, pointers.map((pointer) => [pointer, variableName(pointer)]), isNew ? first : select.value);
}

function numberPointers(value, pointer) {
  if (!isContainer(value)) return typeof value === "number" ? [pointer] : [];
  return Object.entries(value)
    .filter(([key]) => !BOUND_BY_SUM.test(key) && key !== "from" && key !== "to")
    .flatMap(([key, item]) => numberPointers(item, childPointer(pointer, key)));
}
