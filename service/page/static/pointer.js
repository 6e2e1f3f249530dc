/** JSON pointers (RFC 6901). */

export const isContainer = (value) => typeof value === "object" && value !== null;

export const childPointer = (pointer, key) =>
  `${pointer}/${String(key).replaceAll("~", "~0").replaceAll("/", "~1")}`;

export const pointerKeys = (pointer) =>
  pointer
    .split("/")
    .slice(1)
    .map((key) => key.replaceAll("~1", "/").replaceAll("~0", "~"));

export const valueAt = (root, pointer) =>
  pointerKeys(pointer).reduce((value, key) => value?.[key], root);

/** Set a value, or remove it if `value` is undefined. A missing parent is made. */
export function setValueAt(root, pointer, value) {
  if (!isContainer(valueAt(root, parentPointer(pointer))))
    setValueAt(root, parentPointer(pointer), {});
  const parent = valueAt(root, parentPointer(pointer));
  const key = pointerKeys(pointer).at(-1);
  if (value !== undefined) parent[key] = value;
  else if (Array.isArray(parent)) parent.splice(key, 1);
  else delete parent[key];
}

/** What `find` gives for the pointer, or else for its nearest ancestor. */
export function nearest(pointer, find) {
  return find(pointer) ?? (pointer ? nearest(parentPointer(pointer), find) : null);
}

const parentPointer = (pointer) => pointer.slice(0, Math.max(pointer.lastIndexOf("/"), 0));
