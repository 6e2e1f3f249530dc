/** The request being edited, as a form or as JSON. Fires `change` on an edit, and `run` on Enter. */

import { isContainer, setValueAt } from "../pointer.js";
import { clearMarks, markPointer, Problem } from "../problems.js";
import { showTab, watchTabs } from "../tabs.js";
import { drawForm, hasForm } from "./form.js";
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

  load(request, tab = formTab) {
    this.#write(request);
    this.#show(hasForm(request.model) ? tab : jsonTab);
  }

  /** Set one field of the request. */
  set(pointer, value) {
    const request = this.read();
    setValueAt(request, pointer, value);
    this.load(request, form.hidden ? jsonTab : formTab);
  }

  /** Show a message beside the field at `pointer`, and give that field's control. */
  mark(pointer, detail) {
    return form.hidden ? this.#json.mark(pointer, detail) : markPointer(form, pointer, detail);
  }

  clearMarks() {
    clearMarks(root);
  }

  #show(tab) {
    this.clearMarks();
    if (tab === formTab) drawForm(form, this.read(), (request) => this.#write(request));
    showTab(tab);
  }

  #write(request) {
    this.#json.write(request);
    this.#changed();
  }

  #changed() {
    formTab.disabled = !hasForm(this.model);
    formTab.title = formTab.disabled ? "Only the named models have a form" : "";
    this.dispatchEvent(new Event("change"));
  }
}
