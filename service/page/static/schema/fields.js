/**
 * The fields of a request, read from its schema in the shape that a form needs.
 *
 * A field has a `key`, a `label` and a `kind`. A "group" or a "trace" has `fields`, a "word" has
 * `words`, and a "choice" or a "list" has `variants`: the forms that its value or an entry may take.
 */

import { isContainer, pointerKeys } from "../pointer.js";
import { alternatives, requestSchema } from "./document.js";

const cache = new WeakMap();

const hasType = (schema, ...types) => [schema.type].flat().some((type) => types.includes(type));
const isNumber = (schema) => hasType(schema, "number", "integer");
const isObject = (schema) => Boolean(schema.properties);
const entriesOf = (schemas) => schemas.flatMap(({ items }) => (items ? alternatives(items) : []));
const singular = (word) => word.replace(/ies$/, "y").replace(/s$/, "");

export function inWords(name) {
  const words = name.replace(/(?<=[a-z])(?=[A-Z])|_/g, " ").toLowerCase();
  return words[0].toUpperCase() + words.slice(1);
}

/** The fields of an object's schema, without the constants that name its kind. */
export function fieldsOf(schema) {
  if (!cache.has(schema)) {
    const fields = Object.entries(schema.properties)
      .filter(([, property]) => !("const" in property))
      .map(([key, property]) => describe(key, property, schema.required?.includes(key)));
    cache.set(schema, fields);
  }
  return cache.get(schema);
}

export const requestFields = (path) => fieldsOf(requestSchema(path));

export const findField = (fields, key) => fields?.find((field) => field.key === key);

function describe(key, schema, isRequired) {
  const forms = alternatives(schema);
  const hint = (keyword) => [schema, ...forms].find((each) => keyword in each)?.[keyword];
  const field = {
    key,
    label: schema.title ?? inWords(key),
    help: schema.description,
    blank: hint("x-blank"),
    example: hint("examples")?.[0],
    dimension: hint("x-dimension") ?? entriesOf(forms)[0]?.["x-dimension"],
    item: hint("x-item"),
    onlyIn: hint("x-only-in"),
    isAdvanced: Boolean(hint("x-advanced")),
    isRequired: Boolean(isRequired),
    isWhole: forms.some((form) => hasType(form, "integer")),
  };
  return { ...field, ...shapeOf(field, forms, hint("x-number")) };
}

function shapeOf(field, forms, numberNames) {
  const [objects, entries] = [forms.filter(isObject), entriesOf(forms)];
  const list = entries.some(isObject) && {
    kind: "list",
    item: field.item ?? singular(field.label),
    variants: entries.filter(isObject).map(objectVariant),
  };
  const number = forms.some(isNumber) && numberVariant(field, numberNames);
  if (objects.length === 1 && !number && !list)
    return { kind: objects[0].properties.file ? "trace" : "group", fields: fieldsOf(objects[0]) };
  if (objects.length > 0 || (number && list)) {
    const several = list && listVariant(field, list);
    return {
      kind: "choice",
      variants: [number, ...objects.map(objectVariant), several].filter(Boolean),
    };
  }
  return list || leafShape(forms, entries);
}

function leafShape(forms, entries) {
  const words = forms.flatMap((form) => form.enum ?? ("const" in form ? [form.const] : []));
  if (entries.length > 0 && entries.every(({ items }) => items)) return { kind: "matrix" };
  if (entries.some(isNumber)) return { kind: "numbers" };
  if (forms.some((form) => isNumber(form) && !form.enum)) return { kind: "number" };
  if (words.length > 0) return { kind: "word", words };
  if (forms.some((form) => hasType(form, "boolean"))) return { kind: "flag" };
  return { kind: entries.length > 0 ? "names" : "text" };
}

/** A variant that is not an object has one field, `whole`, which is the value itself. */
function numberVariant(field, [name, label] = ["Constant", "Value"]) {
  const whole = { ...field, key: label.toLowerCase(), label, kind: "number", isRequired: true };
  return { name, whole, fit: (value) => (isContainer(value) ? -1 : 1) };
}

function listVariant(field, list) {
  const whole = { ...field, ...list, item: `${field.label} source`, isRequired: true };
  return { name: "Several sources", whole, fit: (value) => (Array.isArray(value) ? 1 : -1) };
}

/** `fit(value)` is greatest for the variant that the server would take the value for. */
function objectVariant(schema) {
  const tags = Object.entries(schema.properties)
    .filter(([, property]) => "const" in property)
    .map(([key, property]) => [key, property.const]);
  const fields = fieldsOf(schema);
  function fit(value) {
    if (!isContainer(value) || Array.isArray(value)) return -1;
    if (tags.length === 0) return fields.filter(({ key }) => value[key] != null).length;
    const isNamed = ([key, tag]) =>
      value[key] == null
        ? !schema.required?.includes(key)
        : String(value[key]).toLowerCase() === tag;
    return tags.every(isNamed) ? Infinity : -1;
  }
  return {
    name: schema["x-label"] ?? inWords(schema.title),
    tags: Object.fromEntries(tags),
    fields,
    fit,
  };
}

export const variantOf = ({ variants }, value) =>
  variants.reduce((best, variant) => (variant.fit(value) > best.fit(value) ? variant : best));

/** The field as it applies to `value`: a choice becomes its variant. */
function narrowed(field, value) {
  if (field.kind !== "choice") return field;
  const { whole, fields } = variantOf(field, value);
  return whole ?? { ...field, kind: "group", fields };
}

/**
 * The `field` at a pointer into `value`, whose own fields are `fields`, and its `name`, such as
 * "source 1 peak rate". Null if no such field can exist.
 */
export function fieldAt(fields, value, pointer) {
  let field = { kind: "group", fields };
  const words = [];
  for (const key of pointerKeys(pointer)) {
    if (!isContainer(value)) return null;
    const parent = field;
    value = value[key];
    if (parent.fields) {
      const child = findField(parent.fields, key);
      if (!child) return null;
      field = narrowed(child, value);
      // "How many" labels a field well, but makes no name for it.
      const label = key === "count" ? key : child.label;
      words.push(field.label === child.label ? label : `${label} ${field.label}`);
    } else if (value === undefined) {
      return null;
    } else if (parent.kind === "list") {
      field = narrowed({ ...parent, kind: "choice" }, value);
      words.splice(-1, 1, `${parent.item} ${Number(key) + 1}`);
    } else {
      // The entries of other lists go by state, and states count from 0.
      const entry = `${parent.item} ${Number(key) + 1} ${singular(parent.key)}`;
      words.push(parent.item ? words.pop() && entry : `${words.pop()}[${key}]`);
      field = { ...parent, kind: isContainer(value) ? "numbers" : "number" };
    }
  }
  return { field, name: words.join(" ").replace(/\b[A-Z](?=[a-z])/g, (c) => c.toLowerCase()) };
}
