/** The server's messages in the page's words: labels for the API's names, and counts from 1. */

import { isContainer, valueAt } from "../pointer.js";
import { Problem } from "../problems.js";
import { MEASURES, SCHEMAS } from "../schema/document.js";
import { inWords } from "../schema/fields.js";
import { isModelType, modelFieldAt } from "../schema/models.js";

const QUOTED = /("[^"]*"|“[^”]*”)/;
const POINTER = /(?<=^|[\s(])\/[a-z][\w/]*/g;
const NAME = /`([\w.]+)`|\b[a-z]+(?:_[a-z]+)+\b/g;
// A name of one word is told from plain English by its place: "Give it as lower."
const LONE_NAME = /(?<=\b(?:as|in|for|below|above) )[a-z]+(?=[.,:]| that| what)/g;
const NUMBERED = /\b(link|class|source) (\d+)\b(?![.,]\d)/gi;

const TITLES = new Map(
  [...Object.values(SCHEMAS), { properties: MEASURES }].flatMap(({ properties = {} }) =>
    Object.entries(properties).map(([key, { title }]) => [key, title ?? inWords(key)]),
  ),
);

export class Wording {
  #form;
  #model;
  #showsForm;
  /** The names that the user gave to sources and classes. */
  #names;

  /** While the model is edited as JSON, the API's names for its fields are the ones on the screen. */
  constructor(form, model, showsForm) {
    [this.#form, this.#model, this.#showsForm] = [form, model, showsForm];
  }

  /** Text in quotes is the user's own, and stays. `pointer` is that of the field concerned. */
  text(message, pointer = "/") {
    const reword = (part) =>
      this.#countedFromOne(this.#model ? part : part.replace(/, or say in units [^.]*/, ""))
        .replace(POINTER, (each) => this.#labelAt(each) ?? each)
        .replace(NAME, (whole, inTicks) => this.#labelOf(inTicks ?? whole))
        .replace(LONE_NAME, (name) => this.#labelBeside(pointer, name));
    return message
      .split(QUOTED)
      .map((part, index) => (index % 2 ? part : reword(part)))
      .join("");
  }

  problem(problem) {
    const errors = problem.errors.map((error) => ({
      ...error,
      detail: this.text(error.detail, error.pointer),
    }));
    const [first] = problem.errors;
    const label = first && this.#labelAt(first.pointer);
    const detail = label
      ? `${label[0].toUpperCase()}${label.slice(1)}: ${errors[0].detail}`
      : (errors[0]?.detail ?? this.text(problem.message));
    return new Problem({ ...problem, detail, errors });
  }

  /** Rewords the warnings, the problems and the labels of states in a parsed answer, in place. */
  answer(value) {
    if (!isContainer(value) || typeof value[0] === "number") return value;
    for (const item of Object.values(value)) this.answer(item);
    if (typeof value.code === "string" && typeof value.detail === "string")
      value.detail = this.text(value.detail);
    if (this.#model?.type && typeof value.states?.[0] === "string")
      value.states = value.states.map((label) => this.#countedFromOne(label));
    return value;
  }

  #countedFromOne(text) {
    if (!this.#model || this.#model.states) return text;
    this.#names ??=
      JSON.stringify(this.#model)
        .toLowerCase()
        .match(/(?<="name":")[^"]*/g) ?? [];
    return text.replace(NUMBERED, (whole, noun, index) =>
      this.#names.some((name) => name.includes(whole.toLowerCase()))
        ? whole
        : `${noun} ${Number(index) + 1}`,
    );
  }

  #controlLabel(pointer) {
    const find = (at) => this.#form.querySelector(`[data-pointer="${CSS.escape(at)}"]`);
    const holder = find(pointer) ?? find(pointer.replace(/\/\d+$/, ""));
    return holder?.dataset.label ?? holder?.querySelector("label")?.textContent;
  }

  /** A pointer is into the request, or into its model as `vary` is. */
  #labelAt(pointer) {
    const inModel = pointer.replace(/^\/model(?=\/)/, "");
    const isShown = this.#model && (this.#showsForm || inModel === pointer);
    const isOwn = valueAt(this.#model, pointer) === undefined;
    return (
      (isOwn && this.#controlLabel(pointer)) ||
      (isShown && modelFieldAt(this.#model, inModel)?.name) ||
      null
    );
  }

  /** The label of the field `name` beside the one at `pointer`, if that is not the name itself. */
  #labelBeside(pointer, name) {
    if (name === "units" && this.#model && this.#showsForm)
      return "“Unit of amounts” and “Unit of time”";
    const sibling = pointer.replace(/[^/]*$/, name);
    const inModel =
      this.#showsForm &&
      sibling.startsWith("/model/") &&
      modelFieldAt(this.#model, sibling.slice("/model".length));
    const label = inModel ? inModel.field.label : this.#controlLabel(sibling);
    return label && label.toLowerCase() !== name ? `“${label}”` : name;
  }

  #labelOf(name) {
    const own = this.#controlLabel(`/${name}`) ?? MEASURES[name]?.title;
    const label = own ?? (this.#showsForm ? TITLES.get(name) : null);
    if (label) return `“${label}”`;
    return this.#showsForm && isModelType(name) ? name.replaceAll("_", " ") : name;
  }
}
