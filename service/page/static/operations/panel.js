/**
 * The tab of one operation: asking, the answer and its exports.
 *
 * `define(controls, {editor, run})` gives what differs between operations:
 * - `path`, `hasCsv` and `hasProgress`;
 * - `follow(model, isNew)`, which keeps the controls in step with the model;
 * - `build(request)` for the body, and `complete(body, ask)` if a part of that, such as the range
 *   of a plot, takes a question of its own;
 * - `show(answer, body)` for the elements.
 */

import { Activity } from "../activity.js";
import { ask, askJson } from "../api.js";
import { element } from "../dom.js";
import { withFiles } from "../editor/attachments.js";
import { curlCommand, save } from "../exports.js";
import { linkTo } from "../links.js";
import { clearMarks, markPointer, Problem } from "../problems.js";
import { hasAttachment, isSlow } from "./model-traits.js";

export class Panel {
  #name;
  #editor;
  #root;
  #form;
  #operation;
  #activity;
  #answered = null;

  constructor(name, define, editor) {
    this.#name = name;
    this.#editor = editor;
    this.#root = document.getElementById(name);
    this.#root.append(document.getElementById("panel-parts").content.cloneNode(true));
    this.#form = this.#part("form");
    this.#operation = define(this.#form.elements, { editor, run: () => this.run() });
    this.#activity = new Activity(this.#root, {
      mark: (pointer, detail) =>
        markPointer(this.#form, pointer, detail) ?? editor.mark(pointer, detail),
      clearMarks: () => [editor.clearMarks(), clearMarks(this.#form)],
      remedy: (problem) => this.#offerBounds(problem),
    });
    this.#part(".save-csv").hidden = !this.#operation.hasCsv;
    this.#listen();
  }

  /** Forget the answer, and suit the controls to a new model. */
  reset() {
    this.#activity.reset();
    this.#showAnswer(null);
    this.#operation.follow?.(this.#editor.model, true);
  }

  setControls(values) {
    for (const control of this.#controls().filter(({ name }) => name in values)) {
      control[control.type === "checkbox" ? "checked" : "value"] = values[control.name];
      if (control.matches("select")) control.dispatchEvent(new Event("change"));
    }
  }

  async run() {
    await this.#activity.run(async (watch) => {
      const question = this.#question();
      const askFirst = (body, path) => askJson(this.#route(body, path), withFiles(body), watch);
      const body = (await this.#operation.complete?.(question, askFirst)) ?? question;
      const blob = await ask(this.#route(body), withFiles(body), watch);
      const answer = JSON.parse(await blob.text());
      watch.signal.throwIfAborted();
      this.#showAnswer({ question, body, blob }, this.#operation.show(answer, body));
    });
    this.#dimIfStale();
  }

  fail(error) {
    this.#activity.fail(error);
  }

  #listen() {
    this.#form.addEventListener("submit", (event) => {
      event.preventDefault();
      this.run();
    });
    this.#form.addEventListener("input", () => this.#dimIfStale());
    this.#form.addEventListener("change", () => this.#dimIfStale());
    this.#editor.addEventListener("change", () => {
      const model = this.#editor.model;
      if (model) this.#operation.follow?.(model, false);
      this.#dimIfStale();
    });
    const onClick = (selector, act) => this.#part(selector).addEventListener("click", act);
    onClick(".copy-link", () => this.#copyLink());
    onClick(".copy-curl", () => this.#copyCurl());
    onClick(".save-json", () => save(this.#answered.blob, `${this.#name}.json`));
    onClick(".save-csv", () => this.#saveCsv());
  }

  /** Work that may be long goes as a job, for its progress. Another `path` is a plain call. */
  #route({ model }, path) {
    if (path) return { path };
    return {
      path: this.#operation.path,
      hasProgress: this.#operation.hasProgress || isSlow(model),
    };
  }

  #offerBounds({ code, message }) {
    if (code !== "too_large" || !message.includes('"bound"')) return null;
    const onclick = () => {
      this.#editor.set("/method", "bound");
      this.#part(".primary").focus();
      this.run();
    };
    return element("button", { onclick }, "Get upper bounds");
  }

  #showAnswer(answered, elements = []) {
    this.#answered = answered;
    this.#part(".answer").replaceChildren(...elements.filter(Boolean));
    this.#part(".save-json").disabled = this.#part(".save-csv").disabled = !answered;
  }

  #isAnswered() {
    try {
      return JSON.stringify(this.#question()) === JSON.stringify(this.#answered.question);
    } catch (error) {
      if (error instanceof Problem) return false;
      throw error;
    }
  }

  /** An answer must never pass for that of the model now on the screen. */
  #dimIfStale() {
    this.#part(".answer").classList.toggle("stale", this.#answered !== null && !this.#isAnswered());
  }

  #saveCsv() {
    const { body } = this.#answered;
    return this.#activity.run(async (watch) => {
      const options = { ...watch, accept: "text/csv" };
      save(await ask(this.#route(body), withFiles(body), options), `${this.#name}.csv`);
    });
  }

  #copyCurl() {
    const body = () =>
      this.#answered && this.#isAnswered() ? this.#answered.body : this.#question();
    return this.#activity.copy(() => curlCommand(this.#operation.path, withFiles(body())));
  }

  #copyLink() {
    const entries = this.#controls().map(({ name, type, checked, value }) => [
      name,
      type === "checkbox" ? checked : value,
    ]);
    const question = { operation: this.#name, controls: Object.fromEntries(entries) };
    return this.#activity.copy(
      () => linkTo({ model: { request: this.#editor.read(), ...question } }),
      hasAttachment(this.#editor.model) ? "A trace's file is not in the link: send it along." : "",
    );
  }

  #controls() {
    return [...this.#form.elements].filter(({ name }) => name);
  }

  #question() {
    return this.#operation.build(this.#editor.read());
  }

  #part(selector) {
    return this.#root.querySelector(selector);
  }
}
