/** Selects whose options are parts of the model. A choice follows its part when others are removed. */

import { setOptions } from "../dom.js";
import { isContainer, pointerKeys } from "../pointer.js";
import { Problem } from "../problems.js";

const REMOVED = "removed";

const isSame = (one, other) => JSON.stringify(one) === JSON.stringify(other);

/** A `choice` that is no longer on offer is never replaced by another in silence. */
export function offer(select, pairs, choice) {
  const isOffered = pairs.some(([value]) => String(value) === String(choice));
  setOptions(select, isOffered ? pairs : [[REMOVED, "Choose…"], ...pairs], choice ?? REMOVED);
  if (!isOffered) select.value = REMOVED;
}

export function chosen(select) {
  if (select.value !== REMOVED) return select.value;
  const detail = "What you chose is no longer in the model. Choose again.";
  throw Problem.at(select.parentElement.dataset.pointer, detail);
}

/** Where the entry at `index` of a list is after an edit, or null if it was removed. */
export function movedIndex(before, after, index) {
  const entry = before[index];
  if (entry === undefined || isSame(entry, after[index]))
    return after[index] === undefined ? null : index;
  const isElsewhere = (other, at) =>
    (isSame(other, entry) && !(before.length === after.length && isSame(other, before[at]))) ||
    (entry?.name != null && other?.name === entry.name && before[at]?.name !== entry.name);
  const found = after.findIndex(isElsewhere);
  if (found >= 0) return found;
  // With no entry fewer, it was edited in place.
  return after.length >= before.length ? index : null;
}

/** The same for a pointer into a model. Numbers listed by state keep their place. */
export function movedPointer(before, after, pointer) {
  let moved = "";
  for (let key of pointerKeys(pointer)) {
    const old = before?.[key];
    const isEdited = Array.isArray(before) && Array.isArray(after);
    if (isEdited && (before.length !== after.length || (isContainer(old) && !Array.isArray(old))))
      key = movedIndex(before, after, Number(key));
    if (key === null) return null;
    [moved, before, after] = [`${moved}/${key}`, old, after?.[key]];
  }
  return moved;
}
