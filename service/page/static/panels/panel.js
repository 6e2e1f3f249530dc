/**
 * The tab of one operation: asking, the answer and its exports.
 *
 * The `subject` holds what is asked about. It has `read()` for its part of a request, `mark` and
 * `clearMarks` for errors, and `showsForm`, and it fires `change`. `link(panel)` gives an address
 * to share and a remark on it.
 *
 * `define(controls, {form, subject, run, saveAs})` gives what differs between operations:
 * - `path` and `hasProgress`; `hasCsv`, or `csv(answer, body)` for rows that the page lays out;
 * - `follow(request, before)`, which keeps the controls in step with the subject. `before` is
 *   null for a new one;
 * - `build(request)` for the body, and `complete(body, ask)` if a part of that, such as the range
 *   of a plot, takes a question of its own;
 * - `extend(answer, body, ask)`, if the view needs further answers joined to the first;
 * - `show(answer, body)` for the elements.
 */

import { Activity } from "../activity.js";
import { ask, askJson } from "../api.js";
import { element, notice } from "../dom.js";
import { csvBlob, curlCommand, save } from "../exports.js";
import { attachmentsIn, withFiles } from "../files.js";
import { clearMarks, markPointer, Problem } from "../problems.js";
import { findField, requestFields } from "../schema/fields.js";
import { numbersIn } from "../schema/models.js";
import { Wording } from "./wording.js";

const MANY_STATES = 500;

export class Panel {
  #subject;
  #root;
  #form;
  #operation;
  #activity;
  /** The `question` on the screen, the `body` that was sent for it, and the answer's `text`. */
  #answered = null;
  #followed = null;

  constructor(name, define, subject, link) {
    this.name = name;
    this.#subject = subject;
    this.#root = document.getElementById(name);
    this.#root.append(document.getElementById("panel-parts").content.cloneNode(true));
    this.#form = this.#part("form");
    this.#operation = define(this.#form.elements, {
      form: this.#form,
      subject,
      run: () => this.run(),
      saveAs: (fileName, options) => this.#saveAs(fileName, options),
    });
    this.#activity = new Activity(this.#root, {
      mark: (pointer, detail, moveView) =>
        markPointer(this.#form, pointer, detail) ?? subject.mark(pointer, detail, moveView),
      clearMarks: () => [subject.clearMarks(), clearMarks(this.#form)],
      explain: (problem) => this.#explain(problem),
    });
    this.#part(".save-csv").hidden = !(this.#operation.hasCsv || this.#operation.csv);
    this.#listen(link);
  }

  /** The value of each control, by name. */
  get controls() {
    const entries = this.#namedControls().map(({ name, type, checked, value }) => [
      name,
      type === "checkbox" ? checked : value,
    ]);
    return Object.fromEntries(entries);
  }

  snapshot() {
    return { controls: this.controls, answered: this.#answered, wasRunning: this.#activity.isBusy };
  }

  /** With no snapshot, the panel starts afresh for a new subject. */
  restore({ controls = {}, answered = null } = {}) {
    this.#activity.reset();
    this.#form.reset();
    for (const control of this.#form.querySelectorAll("[type=hidden]")) control.value = "";
    this.#followed = null;
    this.#follow();
    for (const control of this.#namedControls().filter(({ name }) => name in controls)) {
      const value =
        control.type === "checkbox" ? controls[control.name] : String(controls[control.name]);
      // A choice may be on offer only once it is made.
      if (control.matches("select") && ![...control.options].some((each) => each.value === value))
        control.append(new Option(value, value));
      control[control.type === "checkbox" ? "checked" : "value"] = value;
    }
    this.#follow();
    // What a link or Back fills in must not stay out of sight.
    for (const folded of this.#form.querySelectorAll("details"))
      folded.open ||= [...folded.querySelectorAll("[name]")].some((each) =>
        each.type === "checkbox" ? each.checked !== each.defaultChecked : each.value,
      );
    // An answer in a link of format version 1 has no `question`: it is that of the controls.
    this.#showAnswer(answered && { question: unlessProblem(() => this.#question()), ...answered });
  }

  async run() {
    await this.#activity.run(async (watch) => {
      const question = this.#question();
      const askAside = async (body, path) =>
        askJson(this.#route(body, path), await withFiles(body), watch);
      const body = (await this.#operation.complete?.(question, askAside)) ?? question;
      let text = await (await ask(this.#route(body), await withFiles(body), watch)).text();
      const { extend } = this.#operation;
      if (extend) text = JSON.stringify(await extend(JSON.parse(text), body, askAside));
      watch.signal.throwIfAborted();
      this.#showAnswer({ question, body, text });
    });
    this.#dimIfStale();
  }

  fail(error) {
    this.#activity.fail(error);
  }

  #listen(link) {
    this.#form.addEventListener("submit", (event) => {
      event.preventDefault();
      this.run();
    });
    const update = () => {
      this.#follow();
      this.#dimIfStale();
    };
    this.#form.addEventListener("input", update);
    this.#subject.addEventListener("change", update);
    const onClick = (selector, act) => this.#part(selector).addEventListener("click", act);
    onClick(".copy-link", () => this.#activity.copy(() => link(this)));
    onClick(".copy-curl", () => this.#copyCurl());
    onClick(".save-json", () =>
      save(new Blob([this.#answered.text], { type: "application/json" }), `${this.name}.json`),
    );
    onClick(".save-csv", () => {
      const [{ text, body }, { csv }] = [this.#answered, this.#operation];
      if (csv) save(csvBlob(csv(JSON.parse(text), body)), `${this.name}.csv`);
      else this.#saveAs(`${this.name}.csv`, { accept: "text/csv" });
    });
  }

  #follow() {
    const request = unlessProblem(() => this.#subject.read());
    if (!request) return;
    this.#operation.follow?.(request, this.#followed);
    this.#followed = request;
  }

  /** Work that may be long goes as a job, for its progress. A `path` is that of another operation. */
  #route(body, path) {
    if (path) return { path, hasProgress: path !== "v1/validate" && isSlow(body) };
    return { path: this.#operation.path, hasProgress: this.#operation.hasProgress || isSlow(body) };
  }

  get #takesMethod() {
    return Boolean(findField(requestFields(this.#operation.path), "method"));
  }

  /** The problem in the words of the page, and perhaps a button that remedies it. */
  #explain(problem) {
    const reworded = this.#wording(this.#followed).problem(problem);
    const advice = /[^.]*"bound"[^.]*\./;
    if (problem.code !== "too_large" || !advice.test(problem.message)) return { problem: reworded };
    const canBound = this.#takesMethod && this.#followed?.method !== "bound";
    const instead = canBound ? "" : " Make the model smaller: this question has no upper bounds.";
    for (const error of reworded.errors) error.detail = error.detail.replace(advice, instead);
    reworded.message = reworded.message.replace(advice, instead);
    const onclick = () => {
      this.#subject.set("/method", "bound");
      this.#part(".primary").focus();
      this.run();
    };
    const remedy = canBound ? element("button", { onclick }, "Get upper bounds") : null;
    return { problem: reworded, remedy };
  }

  #wording(request) {
    return new Wording(this.#form, request?.model, this.#subject.showsForm);
  }

  #showAnswer(answered) {
    this.#answered = answered;
    const elements = answered ? this.#elementsOf(answered) : [];
    this.#part(".answer").replaceChildren(...elements.filter(Boolean));
    this.#part(".save-json").disabled = this.#part(".save-csv").disabled = !answered;
    this.#dimIfStale();
  }

  #elementsOf({ body, text }) {
    const answer = this.#wording(body).answer(JSON.parse(text));
    const ignoresMethod = this.#followed?.method && !this.#takesMethod;
    return [
      ignoresMethod && notice("remark", "The method does not apply", "This question has only one."),
      ...this.#operation.show(answer, body),
    ];
  }

  #isAnswered() {
    const question = unlessProblem(() => this.#question());
    return JSON.stringify(question) === JSON.stringify(this.#answered.question);
  }

  /** An answer must never pass for that of the question now on the screen. */
  #dimIfStale() {
    this.#part(".answer").classList.toggle("stale", this.#answered !== null && !this.#isAnswered());
  }

  /** Ask the answered question again for a file: in another format, or with further `fields`. */
  #saveAs(fileName, { accept, fields, convert = (blob) => blob }) {
    const body = { ...this.#answered.body, ...fields };
    return this.#activity.run(async (watch) => {
      const blob = await ask(this.#route(body), await withFiles(body), { ...watch, accept });
      save(await convert(blob), fileName);
    });
  }

  #copyCurl() {
    return this.#activity.copy(async () => {
      const body = this.#answered && this.#isAnswered() ? this.#answered.body : this.#question();
      return [await curlCommand(this.#operation.path, await withFiles(body))];
    });
  }

  #namedControls() {
    return [...this.#form.elements].filter(({ name }) => name);
  }

  #question() {
    return this.#operation.build(this.#subject.read());
  }

  #part(selector) {
    return this.#root.querySelector(selector);
  }
}

function unlessProblem(read) {
  try {
    return read();
  } catch (error) {
    if (error instanceof Problem) return null;
    throw error;
  }
}

/** A fit takes seconds, and so may a model with many states. */
function isSlow(body) {
  if (attachmentsIn(body).length > 0) return true;
  const counts = numbersIn(body.model ?? {}).filter(({ field }) => field.key === "count");
  return counts.reduce((states, { quantity }) => states * (1 + quantity.number), 1) > MANY_STATES;
}
