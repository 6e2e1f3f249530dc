/** The numbers in a model that sizing and sweeping can vary. */

import { modelFieldAt, numbersIn, typeOf } from "../schema/models.js";
import { movedPointer, offer } from "./choices.js";

// Probabilities have a fixed sum, a diagonal follows from its row, and the rest name states.
const NOT_VARIED = /\/(probabilities|initial)\/|\/generator\w*\/(\d+)\/\2$|\/(from|to|states)$/;
const LIKELIEST = ["/buffer", "/bucket_size", "/capacity", "/capacities/0"];

export const variableName = (model, pointer) => modelFieldAt(model, pointer)?.name ?? pointer;

export const isWhole = (model, pointer) => Boolean(modelFieldAt(model, pointer)?.field.isWhole);

/** Offer the model's numbers in `select`, with the likeliest first. It starts on one but `taken`. */
export function offerVariables(select, model, before, taken) {
  const isNumber = (pointer) => modelFieldAt(model, pointer)?.field.kind === "number";
  const hasChoice = before && select.value && typeOf(before) === typeOf(model);
  const kept = hasChoice && movedPointer(before, model, select.value);
  // A field that is empty for the moment stays on offer.
  const pointers = new Set([
    ...LIKELIEST.filter(isNumber).slice(0, 1),
    ...numbersIn(model).map(({ pointer }) => pointer),
    ...(kept && isNumber(kept) ? [kept] : []),
  ]);
  const pairs = [...pointers]
    .filter((pointer) => !NOT_VARIED.test(pointer))
    .map((pointer) => [pointer, variableName(model, pointer)]);
  offer(select, pairs, hasChoice ? kept : pairs.find(([pointer]) => pointer !== taken)?.[0]);
}
