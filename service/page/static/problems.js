/** Problems (RFC 9457), and how they are shown beside a field. */

import { element, newId, unbroken } from "./dom.js";
import { nearest } from "./pointer.js";

export class Problem extends Error {
  constructor({ code, status, title, detail, errors, choices, preview }) {
    super(detail);
    this.code = code;
    this.status = status;
    this.title = title;
    this.errors = errors ?? [];
    this.choices = choices;
    this.preview = preview;
  }

  static at(pointer, detail, title = "A field is not valid") {
    return new Problem({ title, detail, errors: [{ pointer, detail }] });
  }
}

/** Put a message into `holder` and tie it to `control`, which is returned. */
export function markField(
  holder,
  detail,
  control = holder.querySelector("input:not([hidden]), textarea, select, button"),
) {
  const message = element("p", { class: "field-error", id: newId() }, unbroken(detail));
  holder.append(message);
  for (
    let folded = holder.closest("details");
    folded;
    folded = folded.parentElement.closest("details")
  )
    folded.open = true;
  control?.setAttribute("aria-invalid", "true");
  control?.setAttribute("aria-describedby", message.id);
  return control;
}

/** Mark the field under `root` whose `data-pointer` is nearest to `pointer`, if there is one. */
export function markPointer(root, pointer, detail) {
  const holder = nearest(pointer, (at) => root.querySelector(`[data-pointer="${CSS.escape(at)}"]`));
  // Each entry of a list may have the same fault, and the list is one field.
  if (holder?.querySelector(":scope > .field-error")) return holder.querySelector("[aria-invalid]");
  return holder && markField(holder, detail);
}

export function clearMarks(root) {
  for (const mark of root.querySelectorAll(".field-error, mark")) {
    if (mark.matches("mark")) mark.replaceWith(...mark.childNodes);
    else mark.remove();
  }
  for (const control of root.querySelectorAll("[aria-invalid]")) {
    control.removeAttribute("aria-invalid");
    control.removeAttribute("aria-describedby");
  }
}
