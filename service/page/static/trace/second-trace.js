/** A further trace among a panel's controls. A hidden input holds it as JSON, so links carry it. */

import { element } from "../dom.js";
import { drawTrace } from "../editor/trace-field.js";
import { setValueAt, valueAt } from "../pointer.js";

/** Errors under `pointer` are marked in it. */
export function secondTrace(name, label, pointer) {
  const input = element("input", { type: "hidden", name });
  const holder = element("div");
  const read = () => (input.value ? JSON.parse(input.value) : undefined);
  const inside = (at) => `/trace${at.slice(pointer.length)}`;
  let drawn = null;
  const form = {
    get: (at) => valueAt({ trace: read() }, inside(at)),
    set(at, value) {
      const wrapper = { trace: read() };
      setValueAt(wrapper, inside(at), value);
      drawn = input.value = wrapper.trace ? JSON.stringify(wrapper.trace) : "";
      input.dispatchEvent(new Event("input", { bubbles: true }));
    },
  };
  return {
    element: element("div", { class: "second-trace" }, input, holder),
    read: () => (read()?.attached ? read() : undefined),
    follow(before) {
      if (!before || drawn !== input.value)
        holder.replaceChildren(drawTrace(form, { label, isOptional: true }, pointer));
      drawn = input.value;
    },
  };
}
