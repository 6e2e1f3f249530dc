/** The parts of a model that have figures of their own: its classes, its links or its sources. */

import { typeOf } from "../schema/models.js";
import { chosen, movedIndex, offer } from "./choices.js";

const NOUNS = { node: "Link", class: "Class", source: "Source" };

/** The `key` by which a request points at one, and the `parts` themselves. */
function partsOf(model) {
  if (model.capacities) return { key: "node", parts: [model.capacities].flat() };
  if (model.classes) return { key: "class", parts: [model.classes].flat() };
  return { key: "source", parts: [model.sources ?? []].flat() };
}

export const partKey = (model) => partsOf(model).key;

export function partNames(model) {
  const { key, parts } = partsOf(model);
  return parts.map((part, index) => String(part?.name ?? `${NOUNS[key]} ${index + 1}`));
}

/** Sources share one backlog. */
export const backlogNames = (model) => (partKey(model) === "source" ? [] : partNames(model));

/** Offer `names` in `select`, after the `whole` if that has a name. It is hidden if there are none. */
export function offerParts(select, names, model, before, whole) {
  const parts = names.map((name, index) => [index, name]);
  const pairs = whole || parts.length === 0 ? [["", whole || ""], ...parts] : parts;
  const hasPart =
    before && typeOf(before) === typeOf(model) && parts.length > 0 && select.value !== "";
  const choice = hasPart
    ? movedIndex(partsOf(before).parts, partsOf(model).parts, Number(select.value))
    : pairs[0][0];
  offer(select, pairs, choice);
  select.parentElement.hidden = parts.length < 2 && select.value === "";
}

/** The field of a request that points at the one chosen, if one is. */
export const chosenPart = (select, model) =>
  chosen(select) === "" ? null : { [partKey(model)]: Number(select.value) };

/** " of voice", or nothing if `choice` points at none. */
export function ofPart(model, choice) {
  const name = partNames(model)[choice[partKey(model)]];
  if (name === undefined) return "";
  return "node" in choice ? ` at ${name.toLowerCase()}` : ` of ${name}`;
}
