/** Values to ask at, from what a user typed or from an earlier answer. */

import { readingsOfList, readNumber } from "../numbers.js";
import { Problem } from "../problems.js";
import { joinQuantity, scaleFor, spell, splitQuantity } from "../units.js";
import { roundStep } from "../views/axes.js";

/** What is in a field, or undefined if it is empty. */
export const typed = (input) => (input.value.trim() ? readNumber(input.value) : undefined);

/** The `number` and `unit` in a field, or else in its grey default. */
export function readQuantity(input) {
  const quantity = splitQuantity(input.value.trim() || input.placeholder);
  if (quantity) return quantity;
  const detail = "Give a number such as 2.5 or 1e6, with its unit if the model has units.";
  throw Problem.at(input.parentElement.dataset.pointer, detail);
}

/** The numbers in a field. */
export function readList(input) {
  const readings = readingsOfList(input.value).map((rows) => rows.flat());
  if (readings.length === 1) return readings[0];
  const spelled = readings.map((list) => `“${list.join(", ")}”`).join(" or ");
  const detail = `The commas can be read in more than one way. Write ${spelled}.`;
  throw Problem.at(input.parentElement.dataset.pointer, detail);
}

/** `count` ascending values between two ends. */
export function spread(first, last, count, isGeometric = false) {
  const [low, high] = [Math.min(first, last), Math.max(first, last)];
  return Array.from({ length: count }, (_, index) => {
    const share = index / (count - 1);
    const value = isGeometric ? low * (high / low) ** share : low + (high - low) * share;
    return Number(value.toPrecision(12));
  });
}

/** Even steps from 0 to the time in a field, or undefined if it is empty. */
export function typedTimes(input, steps) {
  if (typed(input) === undefined) return undefined;
  const { number, unit } = readQuantity(input);
  if (number <= 0) throw Problem.at("/times", "Give a time above 0.");
  return spread(0, number, steps + 1).map((time) => joinQuantity(time, unit));
}

/** Even steps from 0 to a round time that reaches `last`, which is in an answer's `unit`. */
export function timesUpTo(last, unit, steps) {
  if (!(last > 0)) return [];
  const { size } = scaleFor(last, unit);
  const step = roundStep(last / size / 10) * size;
  return spread(0, step * Math.ceil(last / step - 1e-9), steps + 1).map((time) =>
    spell(time, unit),
  );
}
