/** Draws a named model's form from its schema. Edits go into the request; the rest of it stays. */

import { element, field, hint, setOptions } from "../dom.js";
import { childPointer, isContainer, setValueAt, valueAt } from "../pointer.js";
import { findField, requestFields, variantOf } from "../schema/fields.js";
import { modelFields, typeOf } from "../schema/models.js";
import { initialValue, keptValues } from "./initial-values.js";
import { drawLeaf } from "./text-fields.js";
import { drawTrace } from "./trace-field.js";

const REQUEST = requestFields("v1/solve");
const METHOD = {
  ...findField(REQUEST, "method"),
  names: { bound: "Upper bounds", replay: "Replay the traces", fit: "Fit the traces" },
};
const UNITS = { amount: "Unit of amounts", time: "Unit of time" };

const DRAWERS = { choice: drawChoice, list: drawList, group: drawGroup, trace: drawTrace };

/** `earlier` holds, by pointer, what each choice had under the variants that it has left. */
export function drawForm(root, request, onEdit, earlier = new Map()) {
  const form = {
    model: request.model,
    earlier,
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
      drawForm(root, request, onEdit, earlier);
      const holder = root.querySelector(`[data-shape="${focusOn}"]`);
      holder.closest("details")?.setAttribute("open", "");
      holder.querySelector("select, input:not([hidden]), button").focus();
    },
  };
  const units = Object.entries(UNITS).map(([key, label]) =>
    drawLeaf(form, { kind: "text", label, blank: "auto" }, `/units/${key}`),
  );
  root.replaceChildren(
    element("div", { class: "fields" }, drawFields(form, modelFields(request.model), "/model")),
    element(
      "div",
      { class: "fields answer-fields" },
      units,
      hint(
        "Any field takes a unit, such as 10 Mbit/s. These two are for the answer, and for plain numbers.",
      ),
      drawLeaf(form, METHOD, "/method"),
    ),
  );
}

const drawField = (form, spec, pointer) => (DRAWERS[spec.kind] ?? drawLeaf)(form, spec, pointer);

/** Advanced fields are folded away, unless one has a value. */
function drawFields(form, fields, parent) {
  const hasValue = ({ key }) => form.get(childPointer(parent, key)) != null;
  const draw = (spec) => drawField(form, spec, childPointer(parent, spec.key));
  const used = fields.filter(
    (spec) => !spec.onlyIn || spec.onlyIn === typeOf(form.model) || hasValue(spec),
  );
  const advanced = used.filter(({ isAdvanced }) => isAdvanced);
  const folded =
    advanced.length > 0 &&
    element(
      "details",
      { open: advanced.some(hasValue) },
      element("summary", {}, advanced.length > 1 ? "More fields" : advanced[0].label),
      element("div", { class: "fields" }, advanced.map(draw)),
    );
  const usual = used.filter(({ isAdvanced }) => !isAdvanced);
  usual.sort((one, other) => (other.key === "name") - (one.key === "name"));
  return [...usual.map(draw), folded];
}

function drawGroup(form, { fields }, pointer) {
  const attributes = { class: "fields", "data-pointer": pointer };
  return element("div", attributes, drawFields(form, fields, pointer));
}

function drawChoice(form, spec, pointer, ...extras) {
  const value = form.get(pointer);
  const chosen = variantOf(spec, value);
  const heading =
    spec.variants.length > 1
      ? field(spec.label, variantSelect(form, spec, pointer, chosen))
      : element("p", { class: "entry-name" }, spec.label);
  // A value of the wrong shape, typed as JSON, has no fields to show.
  const fields = chosen.whole
    ? drawField(form, chosen.whole, pointer)
    : isContainer(value) && drawFields(form, chosen.fields, pointer);
  const attributes = {
    class: "fields",
    role: "group",
    "aria-label": spec.label,
    "data-pointer": chosen.whole ? null : pointer,
    "data-shape": pointer,
  };
  return element("div", attributes, heading, fields, ...extras);
}

function variantSelect(form, spec, pointer, chosen) {
  // Two variants of one name are two spellings of one thing.
  const names = [...new Set(spec.variants.map(({ name }) => name))];
  const pairs = names.map((name) => [name, name]);
  const select = setOptions(element("select"), pairs, chosen.name);
  select.addEventListener("change", () => {
    const variant = spec.variants.find(({ name }) => name === select.value);
    const value = form.get(pointer);
    const kept = keptValues(spec, value, form.earlier.get(pointer));
    form.earlier.set(pointer, kept);
    const inModel = pointer.replace(/^\/model/, "");
    const becomesEntry = variant.whole?.kind === "list" && isContainer(value);
    const next = becomesEntry
      ? [value, ...(kept[variant.whole.key]?.slice(1) ?? [])]
      : initialValue(variant, form.model, inModel, kept);
    form.reshape(pointer, next);
  });
  return select;
}

function drawList(form, spec, pointer) {
  // The API takes one entry without its brackets.
  if (form.get(pointer) != null && !Array.isArray(form.get(pointer)))
    form.set(pointer, [form.get(pointer)]);
  const entries = form.get(pointer) ?? [];
  const cards = entries.map((_, index) => {
    const label = `${spec.item} ${index + 1}`;
    function onclick() {
      form.earlier.clear();
      const rest = entries.filter((_, other) => other !== index);
      form.reshape(pointer, rest.length > 0 ? rest : undefined);
    }
    const attributes = { class: "quiet remove", "aria-label": `Remove ${label}`, onclick };
    const remove =
      (entries.length > 1 || !spec.isRequired) && element("button", attributes, "Remove");
    return drawChoice(form, { ...spec, label }, childPointer(pointer, index), remove);
  });
  function onclick() {
    const last = childPointer(pointer.replace(/^\/model/, ""), entries.length - 1);
    const longer = [...entries, initialValue(spec.variants[0], form.model, last)];
    form.reshape(pointer, longer, childPointer(pointer, entries.length));
  }
  const name = spec.item.toLowerCase();
  const add = element(
    "button",
    { class: "quiet", title: spec.help, onclick },
    `+ Add ${/^[aeiou]/.test(name) ? "an" : "a"} ${name}`,
  );
  const attributes = { class: "list", "data-pointer": pointer, "data-shape": pointer };
  return element("div", attributes, cards, add);
}
