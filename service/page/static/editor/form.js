/** Draws a named model's form. Edits go into the request, whose other fields are left alone. */

import { element, field, hint, setOptions } from "../dom.js";
import { traceFields } from "../files.js";
import { readNumber, readNumbers } from "../numbers.js";
import { childPointer, isContainer, setValueAt, valueAt } from "../pointer.js";
import { clearMarks, markField } from "../problems.js";
import { attach } from "./attachments.js";
import { answerFields, NAMED_MODELS, typeOf } from "./named-models.js";

const words = (value) =>
  isContainer(value) && !Array.isArray(value) ? JSON.stringify(value) : String(value);
const writeRow = (value) => [value].flat().map(words).join(", ");

const TEXT_FORMS = {
  text: { tag: "input", write: words, read: String },
  number: { tag: "input", write: words, read: readNumber },
  numbers: { tag: "input", write: writeRow, read: readNumbers },
  matrix: {
    tag: "textarea",
    write: (rows) => [rows].flat().map(writeRow).join("\n"),
    read: (text) =>
      text
        .split(/\n|\]\s*,/)
        .map(readNumbers)
        .filter((row) => row.length),
  },
};

const DRAWERS = {
  choice: drawChoice,
  list: drawList,
  word: drawWord,
  file: drawFile,
  group: (form, { fields }, pointer) =>
    element("div", { class: "fields", "data-pointer": pointer }, drawFields(form, fields, pointer)),
  folded: drawFolded,
  hint: (form, { label }) => hint(label),
};

export const hasForm = (model) => Object.hasOwn(NAMED_MODELS, typeOf(model));

export function drawForm(root, request, onEdit) {
  const form = {
    get: (pointer) => valueAt(request, pointer),
    set(pointer, value) {
      setValueAt(request, pointer, value);
      // Even an empty `units` would give every plain number a unit.
      if (Object.keys(request.units ?? {}).length === 0) delete request.units;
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
    element(
      "div",
      { class: "fields answer-fields" },
      drawFields(form, answerFields(request.model), ""),
    ),
  );
}

function drawFields(form, fields, parent) {
  return fields.map((spec) => {
    const draw = DRAWERS[spec.kind] ?? drawText;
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

/** One of a few `words`, given as [value, label] pairs. The value "" leaves the field out. */
function drawWord(form, { label, words }, pointer) {
  const select = setOptions(element("select"), words, String(form.get(pointer)).toLowerCase());
  select.addEventListener("change", () => form.set(pointer, select.value || undefined));
  return field(label, select, { "data-pointer": pointer });
}

/** Its `pointer` is that of a trace. */
function drawFile(form, { label }, pointer) {
  const input = element("input", { type: "file", "aria-label": label, hidden: true });
  const button = element("button", { onclick: () => input.click() });
  const holder = element("div", { class: "field file" }, button, input);
  function showName() {
    const name = form.get(`${pointer}/attached`);
    button.textContent = name ? `${label}: ${name}` : "Choose a file";
  }
  input.addEventListener("change", async () => {
    const [chosen] = input.files;
    input.value = "";
    clearMarks(holder.parentElement);
    try {
      const attached = attach(chosen.name, await traceFields(chosen));
      const { values, times, text, file, ...options } = form.get(pointer) ?? {};
      form.set(pointer, { ...options, attached });
    } catch (error) {
      markField(holder, error.message);
    }
    showName();
  });
  showName();
  return holder;
}

/** Fields that are seldom needed. They unfold if one has a value, or a mark. */
function drawFolded(form, { label, fields }, pointer) {
  const open = fields.some(({ key }) => form.get(childPointer(pointer, key)) != null);
  const content = element("div", { class: "fields" }, drawFields(form, fields, pointer));
  return element("details", { open }, element("summary", {}, label), content);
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
      { class: "quiet remove", "aria-label": `Remove ${name}`, onclick },
      "Remove",
    );
    return drawChoice(form, { label: name, variants }, at, items.length > 1 && remove);
  });
  const onclick = () => {
    const longer = [...items, structuredClone(variants[0].initial)];
    form.reshape(pointer, longer, childPointer(pointer, items.length));
  };
  const add = element("button", { class: "quiet", onclick }, `+ Add a ${label.toLowerCase()}`);
  return element("div", { class: "list", "data-pointer": pointer }, cards, add);
}
