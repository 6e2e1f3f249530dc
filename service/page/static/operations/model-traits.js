/** What the page can tell of a model at a glance, to choose defaults. */

import { isContainer } from "../pointer.js";
import { splitQuantity } from "../units.js";

const MANY_STATES = 500;
/** These hold names, or a file. */
export const NOT_NUMBERS = ["name", "states", "from", "to", "trace"];

/** Every source, wherever in a named model it stands. */
const sourcesOf = (model) =>
  [model?.sources, model?.capacity, ...[model?.classes].flat().map((each) => each?.sources)]
    .flat()
    .filter(isContainer);

export const hasAttachment = (model) => sourcesOf(model).some(({ trace }) => trace?.attached);

/** A fit takes seconds, and so may a model with many states. */
export const isSlow = (model) =>
  sourcesOf(model).some(({ trace }) => trace) ||
  sourcesOf(model).reduce((states, { count = 1 }) => states * (1 + count), 1) > MANY_STATES;

export function hasUnits(value) {
  if (!isContainer(value)) return typeof value === "string" && Boolean(splitQuantity(value)?.unit);
  return Object.entries(value).some(([key, item]) => !NOT_NUMBERS.includes(key) && hasUnits(item));
}
