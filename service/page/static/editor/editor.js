/**
 * The request being edited, as a form or as JSON. Fires `change` on each edit, then `edit`, and
 * `run` on Enter. Loading another request fires nothing.
 */

import { isContainer, setValueAt } from "../pointer.js";
import { clearMarks, markPointer, Problem } from "../problems.js";
import { hasForm } from "../schema/models.js";
import { showTab, watchTabs } from "../tabs.js";
import { drawForm } from "./form.js";
import { JsonEditor } from "./json-editor.js";

const root = document.getElementById("editor");
const form = document.getElementById("form");
const formTab = document.getElementById("form-tab");
const jsonTab = document.getElementById("json-tab");

export class Editor extends EventTarget {
  // The text is the one copy of the request: the form writes every edit to it.
  #json = new JsonEditor(() => this.#changed());

  constructor() {
    super();
    showTab(jsonTab);
    formTab.disabled = true;
    watchTabs(formTab.parentElement, (tab) => this.#show(tab));
    root.addEventListener("keydown", (event) => {
      const submits = event.ctrlKey || event.metaKey || event.target.matches("input");
      if (event.key === "Enter" && submits) this.dispatchEvent(new Event("run"));
    });
  }

  get isEmpty() {
    return this.#json.isEmpty;
  }

  get text() {
    return this.#json.text;
  }

  get showsForm() {
    return !form.hidden;
  }

  /** The solve request. Throws a Problem if the text is none. A bare model is taken too. */
  read() {
    const value = this.#json.read();
    const request = isContainer(value) && "model" in value ? value : { model: value };
    if (isContainer(request.model) && !Array.isArray(request.model)) return request;
    throw Problem.at("/model", 'Write the model as an object: {"model": {…}}.');
  }

  /** The model, or null while the text is no request. */
  get model() {
    try {
      return this.read().model;
    } catch {
      return null;
    }
  }

  load(request) {
    this.#json.write(request);
    this.#show(formTab);
  }

  snapshot() {
    return { text: this.text, showsForm: this.showsForm };
  }

  restore({ text, showsForm }) {
    this.#json.text = text;
    this.#show(showsForm ? formTab : jsonTab);
  }

  /** Set one field of the request. */
  set(pointer, value) {
    const request = this.read();
    setValueAt(request, pointer, value);
    this.#write(request);
    this.#show(this.showsForm ? formTab : jsonTab);
  }

  /** Show a message beside the field at `pointer`, and give that field's control. */
  mark(pointer, detail, moveView) {
    if (this.showsForm) return markPointer(form, pointer, detail);
    return this.#json.mark(pointer, detail, moveView);
  }

  clearMarks() {
    clearMarks(root);
  }

  #show(wanted) {
    this.clearMarks();
    this.#offerForm();
    const tab = formTab.disabled ? jsonTab : wanted;
    if (tab === formTab) drawForm(form, this.read(), (request) => this.#write(request));
    showTab(tab);
  }

  #offerForm() {
    formTab.disabled = !hasForm(this.model);
    formTab.title = formTab.disabled ? "Only the named models have a form" : "";
  }

  #write(request) {
    this.#json.write(request);
    this.#changed();
  }

  #changed() {
    this.#offerForm();
    for (const type of ["change", "edit"]) this.dispatchEvent(new Event(type));
  }
}
