/** Draws a named model's form. Edits go into the request, whose other fields are left alone. */

import { element, field, setOptions } from "../dom.js";
import { readNumber } from "../numbers.js";
import { childPointer, isContainer, setValueAt, valueAt } from "../pointer.js";
import { clearMarks } from "../problems.js";
import { NAMED_MODELS, typeOf } from "./named-models.js";

const words = (value) =>
  isContainer(value) && !Array.isArray(value) ? JSON.stringify(value) : String(value);
const writeRow = (value) => [value].flat().map(words).join(", ");
const readRow = (text) =>
  text
    .split(/[\s,;[\]]+/)
    .filter(Boolean)
    .map(readNumber);

const TEXT_FORMS = {
  text: { tag: "input", write: words, read: String },
  number: { tag: "input", write: words, read: readNumber },
  numbers: { tag: "input", write: writeRow, read: readRow },
  matrix: {
    tag: "textarea",
    write: (rows) => [rows].flat().map(writeRow).join("\n"),
    read: (text) =>
      text
        .split(/\n|\]\s*,/)
        .map(readRow)
        .filter((row) => row.length),
  },
};

export const hasForm = (model) => Object.hasOwn(NAMED_MODELS, typeOf(model));

export function drawForm(root, request, onEdit) {
  const form = {
    get: (pointer) => valueAt(request, pointer),
    set(pointer, value) {
      setValueAt(request, pointer, value);
      onEdit(request);
    },
    /** An edit that changes which fields there are. The keyboard's focus moves to `focusOn`. */
    reshape(pointer, value, focusOn = pointer) {
      form.set(pointer, value);
      drawForm(root, request, onEdit);
      root.querySelector(`[data-choice="${focusOn}"] select`).focus();
    },
  };
  root.replaceChildren(
    element(
      "div",
      { class: "fields" },
      drawFields(form, NAMED_MODELS[typeOf(request.model)], "/model"),
    ),
  );
}

function drawFields(form, fields, parent) {
  return fields.map((spec) => {
    const draw = { choice: drawChoice, list: drawList }[spec.kind] ?? drawText;
    return draw(form, spec, spec.key ? childPointer(parent, spec.key) : parent);
  });
}

function drawText(form, { kind, label, empty }, pointer) {
  const { tag, read, write } = TEXT_FORMS[kind];
  const input = element(tag, { placeholder: empty, spellcheck: "false", autocomplete: "off" });
  input.value = write(form.get(pointer) ?? "");
  if (kind === "matrix") input.rows = Math.min(input.value.split("\n").length + 1, 8);
  input.addEventListener("input", () => {
    clearMarks(input.parentElement);
    form.set(pointer, input.value.trim() ? read(input.value) : undefined);
  });
  return field(label, input, { class: `field ${kind}`, "data-pointer": pointer });
}

function drawChoice(form, { label, variants }, pointer, ...extras) {
  const value = form.get(pointer);
  const chosen = variants.reduce((best, variant) =>
    variant.fits(value) > best.fits(value) ? variant : best,
  );
  const select = setOptions(
    element("select"),
    variants.map(({ name }) => [name, name]),
    chosen.name,
  );
  select.addEventListener("change", () => {
    const { initial, fields } = variants[select.selectedIndex];
    // What both variants have, such as a count or a mean, carries over.
    const kept = fields.filter(
      ({ kind, key }) => ["number", "text"].includes(kind) && form.get(pointer)?.[key] != null,
    );
    const carried = Object.fromEntries(kept.map(({ key }) => [key, form.get(pointer)[key]]));
    form.reshape(
      pointer,
      isContainer(initial) ? { ...structuredClone(initial), ...carried } : initial,
    );
  });
  const isPlain = !isContainer(chosen.initial);
  // A value of the wrong shape, typed as JSON, has no fields to show.
  const fields = isPlain || isContainer(value) ? drawFields(form, chosen.fields, pointer) : [];
  const attributes = {
    class: "fields",
    role: "group",
    "aria-label": label,
    "data-pointer": isPlain ? null : pointer,
  };
  return element(
    "div",
    { ...attributes, "data-choice": pointer },
    field(label, select),
    fields,
    ...extras,
  );
}

function drawList(form, { label, variants }, pointer) {
  // The API takes one item without its brackets.
  if (!Array.isArray(form.get(pointer))) form.set(pointer, [form.get(pointer) ?? []].flat());
  const items = form.get(pointer);
  const cards = items.map((_, index) => {
    const at = childPointer(pointer, index);
    const name = `${label} ${index + 1}`;
    const onclick = () => form.reshape(at, undefined, childPointer(pointer, 0));
    const remove = element(
      "button",
      { class: "remove", "aria-label": `Remove ${name}`, onclick },
      "Remove",
    );
    return drawChoice(form, { label: name, variants }, at, items.length > 1 && remove);
  });
  const onclick = () => {
    const longer = [...items, structuredClone(variants[0].initial)];
    form.reshape(pointer, longer, childPointer(pointer, items.length));
  };
  const add = element("button", { class: "add", onclick }, `+ Add a ${label.toLowerCase()}`);
  return element("div", { class: "list", "data-pointer": pointer }, cards, add);
}
