/** What the schemas tell of a model: its fields, and the numbers and units in it. */

import { childPointer, isContainer } from "../pointer.js";
import { reciprocal, splitQuantity } from "../units.js";
import { fieldAt, findField, requestFields } from "./fields.js";

const MOST_NUMBERS = 200;
const TYPES = new Map(
  findField(requestFields("v1/solve"), "model").variants.map(({ tags, fields }) => [
    tags.type,
    fields,
  ]),
);

export const isModelType = (name) => TYPES.has(name);

export const typeOf = (model) => String(model?.type ?? "matrix").toLowerCase();

export const modelFields = (model) => TYPES.get(typeOf(model)) ?? [];

export const hasForm = (model) => typeOf(model) !== "matrix" && isModelType(typeOf(model));

export const modelFieldAt = (model, pointer) => fieldAt(modelFields(model), model, pointer);

/**
 * Each number in the model, with its `pointer`, its `field`, its `name` and its `quantity`. The
 * shallowest come first, so that a large matrix is never walked to its end.
 */
export function numbersIn(model) {
  const found = [];
  const waiting = [["", model]];
  for (const [parent, container] of waiting) {
    for (const [key, value] of Object.entries(container)) {
      const pointer = childPointer(parent, key);
      const at = modelFieldAt(model, pointer);
      if (!at) continue;
      // Of a trace's numbers only its scale belongs to the model.
      if (at.field.kind === "trace") waiting.push([pointer, { scale: value?.scale }]);
      else if (isContainer(value)) waiting.push([pointer, value]);
      else if (["number", "numbers", "matrix"].includes(at.field.kind) && splitQuantity(value))
        found.push({ ...at, pointer, quantity: splitQuantity(value) });
      if (found.length === MOST_NUMBERS) return found;
    }
  }
  return found;
}

export const hasUnits = (model) => numbersIn(model).some(({ quantity }) => quantity.unit);

const isDimension = (dimension, amount, time) =>
  dimension?.amount === amount && dimension?.time === time;

/**
 * A `number` and a `unit` that suit a field of this dimension: those of another field of the
 * model, and first of one under the pointer `near`. Null if no unit can be told.
 */
export function typicalQuantity(model, { amount, time }, near = "") {
  const numbers = numbersIn(model).filter(({ quantity }) => quantity.number > 0);
  const needsUnit = numbers.some(({ quantity }) => quantity.unit);
  function find(...powers) {
    const fitting = numbers.filter(
      ({ field, quantity }) =>
        isDimension(field.dimension, ...powers) &&
        Boolean(quantity.unit) === needsUnit &&
        // A buffer may be given as a time.
        !(field.dimension.time === 0 && isTimeUnit(quantity.unit)),
    );
    return (fitting.find(({ pointer }) => `${pointer}/`.startsWith(`${near}/`)) ?? fitting[0])
      ?.quantity;
  }
  if (amount === 0 && time === -1)
    return find(0, -1) ?? reciprocal(typicalQuantity(model, { amount: 0, time: 1 }, near));
  const found = find(amount, time);
  if (found || !needsUnit) return found ?? { number: 1, unit: "" };
  if (amount === 0) return { number: 1, unit: "s" };
  const rate = amount === 1 && time === 0 && find(1, -1);
  const unit = rate && /^.+(?=\/)|^.*[bB](?=ps$)|^.?W$/.exec(rate.unit)?.[0].replace(/W$/, "Wh");
  return unit ? { number: rate.number, unit } : null;
}

export const isTimeUnit = (unit) =>
  /^([nµμum]?s|m?secs?|(milli|micro)?seconds?|min(ute)?s?|h|hrs?|hours?|d|days?)$/i.test(unit);
