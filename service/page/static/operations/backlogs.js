/** The classes of a model that has classes, and the links of a tandem: each has its own backlog. */

import { chosen, movedIndex, offer } from "./choices.js";

const partsOf = (model) => [model?.capacities ?? model?.classes ?? []].flat();

/** In order; none for a model with one backlog. */
export const backlogNames = (model) =>
  partsOf(model).map((part, index) =>
    model.capacities ? `Link ${index + 1}` : String(part?.name ?? `Class ${index + 1}`),
  );

/** Offer them in `select`, after the `whole` if that has a name. It is hidden if there are none. */
export function offerBacklogs(select, model, before, whole) {
  const parts = backlogNames(model).map((name, index) => [index, name]);
  const pairs = whole || parts.length === 0 ? [["", whole || ""], ...parts] : parts;
  const hasPart = before?.type === model.type && parts.length > 0 && select.value !== "";
  select.parentElement.hidden = parts.length === 0;
  offer(
    select,
    pairs,
    hasPart ? movedIndex(partsOf(before), partsOf(model), Number(select.value)) : pairs[0][0],
  );
}

/** The field of a request that points at the one chosen, if one is. */
export function chosenBacklog(select, model) {
  if (chosen(select) === "") return null;
  return { [model.capacities ? "node" : "class"]: Number(select.value) };
}

/** " of voice", or nothing if `choice` points at none. */
export function ofBacklog(model, choice) {
  const name = backlogNames(model)[choice.class ?? choice.node];
  if (name === undefined) return "";
  return "node" in choice ? ` at ${name.toLowerCase()}` : ` of ${name}`;
}
