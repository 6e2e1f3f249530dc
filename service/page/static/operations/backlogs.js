/** The classes of a strict_priority model and the links of a tandem: each has its own backlog. */

import { setOptions } from "../dom.js";
import { typeOf } from "../editor/named-models.js";

const ORDINALS = new Intl.PluralRules("en", { type: "ordinal" });
const ENDINGS = { one: "st", two: "nd", few: "rd", other: "th" };

/** The API counts from 0, and people from 1. An ordinal means the same to both. */
export const linkName = (index) => `${index + 1}${ENDINGS[ORDINALS.select(index + 1)]} link`;

/** In order; none for any other model. */
export function backlogNames(model) {
  const listed = (items) => [items ?? []].flat();
  if (typeOf(model) === "tandem") return listed(model.capacities).map((_, at) => linkName(at));
  if (typeOf(model) !== "strict_priority") return [];
  return listed(model.classes).map((each, at) => String(each?.name ?? `Class ${at + 1}`));
}

/** Offer them in `select`, after the `whole` if that has a name. It is hidden if there are none. */
export function offerBacklogs(select, model, isNew, whole) {
  const pairs = backlogNames(model).map((name, index) => [index, name]);
  select.parentElement.hidden = pairs.length === 0;
  setOptions(select, whole ? [["", whole], ...pairs] : pairs, isNew ? null : select.value);
}

/** The field of a request that points at the one chosen, if one is. */
export function chosenBacklog(select, model) {
  if (select.value === "") return null;
  return { [typeOf(model) === "tandem" ? "node" : "class"]: Number(select.value) };
}

/** " of voice", or nothing if `choice` points at none. */
export function ofBacklog(model, choice) {
  const name = backlogNames(model)[choice.class ?? choice.node];
  return name === undefined ? "" : ` ${"node" in choice ? "at the" : "of"} ${name}`;
}
