/** The value with which a new entry or another variant starts. It keeps what still has a meaning. */

import { isContainer } from "../pointer.js";
import { variantOf } from "../schema/fields.js";
import { typicalQuantity } from "../schema/models.js";
import { joinQuantity, reciprocal, splitQuantity } from "../units.js";

const rounded = (number) => Number(number.toPrecision(6));

/**
 * A value of `variant` for the place `pointer` in `model`. The `kept` fields stay as they are.
 * Other required fields get the schema's example, scaled to the model's own sizes and units.
 */
export function initialValue(variant, model, pointer, kept = {}) {
  const startOf = (field) => kept[field.key] ?? exampleOf(field, model, pointer, kept.mean);
  if (variant.whole) return startOf(variant.whole) ?? "";
  const hasRequired = variant.fields.some(({ isRequired }) => isRequired);
  const isNeeded = ({ key, kind, isRequired }) =>
    isRequired || key in kept || (kind === "list" && !hasRequired);
  const entries = variant.fields.filter(isNeeded).map((field) => [field.key, startOf(field)]);
  return { ...variant.tags, ...Object.fromEntries(entries) };
}

function exampleOf({ kind, variants, example, dimension }, model, pointer, mean) {
  if (kind === "list") return [initialValue(variants[0], model, pointer)];
  if (kind === "choice") return initialValue(variants[0], model, pointer);
  if (kind === "trace" || kind === "group") return {};
  if (example === undefined || !dimension) return structuredClone(example);
  // The examples of periods have a mean of 1, so scaling one by a mean keeps that mean.
  const time = dimension.amount === 0 && splitQuantity(mean);
  const ofMean = time?.number > 0 && (dimension.time > 0 ? time : reciprocal(time));
  const typical = ofMean || typicalQuantity(model, dimension, pointer);
  const scale = (value) =>
    Array.isArray(value)
      ? value.map(scale)
      : joinQuantity(rounded(value * typical.number), typical.unit);
  return typical ? scale(example) : undefined;
}

/** What a choice's `value` says, over what it said under `earlier` variants. */
export function keptValues(choice, value, earlier = {}) {
  const values = fieldValues(choice, value);
  const isOutdated = values.mean !== undefined && values.mean !== earlier.mean;
  const { means, probabilities, generator, initial, ...rest } = earlier;
  return { ...(isOutdated ? rest : earlier), ...values };
}

/** By key. A plain number goes by its label: a plain period is a "mean". */
function fieldValues(choice, value) {
  const { whole } = variantOf(choice, value);
  if (whole?.kind === "list") return { ...value[0], [whole.key]: value };
  if (whole) return value == null || value === "" ? {} : { [whole.key]: value };
  if (!isContainer(value)) return {};
  const mean = mixtureMean(value);
  return mean ? { ...value, mean } : { ...value };
}

function mixtureMean({ probabilities, means }) {
  if (!Array.isArray(probabilities) || probabilities.length !== means?.length) return null;
  const parts = [...means].map(splitQuantity);
  if (parts.some((part) => !part || part.unit !== parts[0].unit)) return null;
  const mean = parts.reduce((sum, { number }, index) => sum + number * probabilities[index], 0);
  return mean > 0 ? joinQuantity(rounded(mean), parts[0].unit) : null;
}
