/**
 * What the three questions share: asking, progress, cancelling, problems and exports.
 *
 * `define(controls, actions)` gives what differs: the `path`, `hasCsv`, `hasProgress`,
 * `build(request)` for the body, `show(answer, body)` for the elements, and `follow(model, isNew)`,
 * which keeps the controls in step with the model.
 */

import { ask } from "../api.js";
import { element } from "../dom.js";
import { clearMarks, markPointer, Problem } from "../problems.js";
import { curlCommand, save } from "./exports.js";

export class Question {
  #name;
  #editor;
  #panel;
  #form;
  #kind;
  #running = new AbortController();
  #answered = null;

  constructor(name, define, editor) {
    this.#name = name;
    this.#editor = editor;
    this.#panel = document.getElementById(name);
    this.#panel.append(document.getElementById("question-parts").content.cloneNode(true));
    this.#form = this.#part("form");
    this.#kind = define(this.#form.elements, { editor, run: () => this.run() });
    this.#part(".save-csv").hidden = !this.#kind.hasCsv;
    this.#listen();
  }

  /** Forget the answer, and suit the controls to a new model. */
  reset() {
    this.#running.abort();
    this.#clearProblem();
    this.#showAnswer(null);
    this.#say("");
    this.#kind.follow(this.#editor.model, true);
  }

  run() {
    return this.#work(async (options) => {
      const body = this.#body();
      const blob = await ask(this.#kind, body, options);
      const answer = JSON.parse(await blob.text());
      options.signal.throwIfAborted();
      this.#showAnswer({ body, blob }, this.#kind.show(answer, body));
    });
  }

  fail(error) {
    if (!(error instanceof Problem)) throw error;
    const title = element("strong", {}, error.title);
    this.#part(".problem").replaceChildren(
      element("p", { class: "notice failure" }, title, error.message),
    );
    const controls = error.errors.map(
      ({ pointer, detail }) =>
        markPointer(this.#form, pointer, detail) ?? this.#editor.mark(pointer, detail),
    );
    controls.find(Boolean)?.focus();
  }

  #listen() {
    this.#form.addEventListener("submit", (event) => {
      event.preventDefault();
      this.run();
    });
    this.#form.addEventListener("input", () => this.#dimIfStale());
    this.#editor.addEventListener("change", () => {
      const model = this.#editor.model;
      if (model) this.#kind.follow(model, false);
      this.#dimIfStale();
    });
    this.#part(".cancel").addEventListener("click", () => {
      this.#running.abort();
      this.#say("Cancelled.");
      this.#part(".primary").focus();
    });
    this.#part(".copy").addEventListener("click", () =>
      this.#copy().catch((error) => this.fail(error)),
    );
    this.#part(".save-json").addEventListener("click", () =>
      save(this.#answered.blob, `${this.#name}.json`),
    );
    this.#part(".save-csv").addEventListener("click", () => this.#saveCsv());
    addEventListener("pagehide", () => this.#running.abort());
  }

  /** Do one piece of work in place of any other, with its progress on show. */
  async #work(task) {
    this.#running.abort();
    const { signal } = (this.#running = new AbortController());
    this.#clearProblem();
    this.#showProgress({ status: "running" });
    try {
      await task({ signal, onProgress: (job) => this.#showProgress(job) });
      this.#say("");
    } catch (error) {
      if (signal.aborted) return;
      this.#say("");
      this.fail(error);
    } finally {
      if (signal === this.#running.signal) this.#finish();
    }
  }

  #showProgress({ status, progress }) {
    this.#panel.setAttribute("aria-busy", "true");
    this.#part(".working").hidden = false;
    if (progress) this.#part("progress").value = progress;
    else this.#part("progress").removeAttribute("value");
    this.#say(status === "queued" ? "Waiting for a worker…" : "Working…");
  }

  #finish() {
    this.#panel.removeAttribute("aria-busy");
    this.#part(".working").hidden = true;
    this.#dimIfStale();
  }

  #showAnswer(answered, elements = []) {
    this.#answered = answered;
    this.#part(".answer").replaceChildren(...elements.filter(Boolean));
    this.#part(".save-json").disabled = this.#part(".save-csv").disabled = !answered;
  }

  /** An answer must never pass for that of the model now on the screen. */
  #dimIfStale() {
    let isStale = this.#answered !== null;
    try {
      isStale &&= JSON.stringify(this.#body()) !== JSON.stringify(this.#answered.body);
    } catch (error) {
      if (!(error instanceof Problem)) throw error;
    }
    this.#part(".answer").classList.toggle("stale", isStale);
  }

  #saveCsv() {
    return this.#work(async (options) => {
      const blob = await ask(this.#kind, this.#answered.body, { ...options, accept: "text/csv" });
      save(blob, `${this.#name}.csv`);
    });
  }

  async #copy() {
    this.#clearProblem();
    const box = this.#part(".command");
    box.value = curlCommand(this.#kind.path, this.#body());
    try {
      await navigator.clipboard.writeText(box.value);
      this.#say("Copied.");
    } catch {
      // Browsers keep the clipboard from a page that comes by plain HTTP from another machine.
      box.hidden = false;
      box.select();
      this.#say("Copy the command from here.");
    }
  }

  #clearProblem() {
    this.#editor.clearMarks();
    clearMarks(this.#form);
    this.#part(".problem").replaceChildren();
    this.#part(".command").hidden = true;
  }

  #body() {
    return this.#kind.build(this.#editor.read());
  }

  #say(text) {
    this.#part(".status").textContent = text;
  }

  #part(selector) {
    return this.#panel.querySelector(selector);
  }
}
