/**
 * The card of a trace: its file, the questions that the file leaves open, and how it was read.
 * It is the subject of the trace's panels. Fires `change`, and `read` after each new reading.
 */

import { Activity } from "../activity.js";
import { askJson } from "../api.js";
import { disclosure, element, notice } from "../dom.js";
import { attach, withFiles } from "../files.js";
import { readNumber } from "../numbers.js";
import { Wording } from "../panels/wording.js";
import { clearMarks, markPointer, Problem } from "../problems.js";
import { describeOptions, optionsOf, withOptions } from "./options.js";
import { optionsForm } from "./options-form.js";
import { hasStretch, STRETCH, seriesChooser, stretchChooser } from "./part-choosers.js";
import { isQuestion, previewTable, questionsForm } from "./questions.js";
import { traceSummary } from "./summary.js";
import { tracePlot } from "./trace-plot.js";

// With this the server takes a trace that has no unit, and gives times in seconds.
const UNITS = { time: "s" };
const NO_UNIT = {
  pointer: "/trace/unit",
  detail: "The file does not say. Until you do, figures are in the file's own numbers.",
};

const view = document.getElementById("trace-view");
const root = document.getElementById("traffic");
const title = document.getElementById("trace-name");
const holder = document.getElementById("reading");

export class TraceReading extends EventTarget {
  showsForm = true;
  #wording = new Wording(holder, null, true);
  #activity = new Activity(root, {
    explain: (problem) => ({ problem: this.#wording.problem(problem) }),
  });
  /**
   * The `trace`: an attached file and its options. Then either the `summary` from /v1/trace, or
   * its `refusal`. `offered` has the choices that the server has named for each option.
   * While the file is read again, `lastSummary` keeps the panels in place.
   */
  #state = {};
  #plot = null;

  get name() {
    return this.#state.trace?.attached ?? null;
  }

  get summary() {
    return this.#state.summary ?? this.#state.lastSummary;
  }

  /** The file's series or columns of values. */
  get names() {
    const { offered = {} } = this.#state;
    return this.summary?.names ?? offered.series ?? offered.column ?? [];
  }

  /** Whether the file is read as far as it can be without choosing among its series. */
  get isReadable() {
    const [{ refusal, isFromLink }, summary] = [this.#state, this.summary];
    const asksWhich = ({ pointer }) => /\/(series|column)$/.test(pointer);
    return Boolean(
      summary ||
        isFromLink ||
        (this.names.length > 1 && refusal?.errors.length > 0 && refusal.errors.every(asksWhich)),
    );
  }

  /** Where the trace has a unit, a plain number beside it is refused, and not taken for bits. */
  read() {
    const [{ trace }, summary] = [this.#state, this.summary];
    if (!trace) throw Problem.at("/trace", "Choose a file first.");
    return summary && !summary.units.amount ? { trace, units: UNITS } : { trace };
  }

  snapshot() {
    return this.#state;
  }

  /** Three digits are more than a plot can show, and keep a link short. The file's rows stay out. */
  forLink() {
    const { trace, summary, offered } = this.#state;
    if (!summary) return { trace, offered };
    const round = (values) => values.map((value) => Number(value.toPrecision(3)));
    const { rates, peaks } = summary.series;
    const series = { ...summary.series, rates: round(rates), peaks: round(peaks) };
    return { trace, summary: { ...summary, series, preview: null } };
  }

  restore(state) {
    this.#activity.reset();
    this.#set(state);
    if (state.trace?.fingerprint && !(state.summary || state.refusal || state.isFromLink))
      this.#read();
  }

  /** Answers belong to one file's contents, so only the same contents get those given before. */
  async open(file) {
    const before = this.#state.trace ?? {};
    const opening = { trace: { attached: file.name } };
    this.#set(opening);
    await this.#activity.run(async (watch) => {
      const attached = await attach(file, watch);
      const isSame = attached.fingerprint === before.fingerprint;
      const options = optionsOf(before);
      this.#state = isSame
        ? { trace: { ...attached, ...options } }
        : { trace: attached, earlier: options };
      await this.#ask(watch);
    });
    this.#offerRetry();
  }

  /** Read the file again with these options changed. An undefined one is removed. */
  change(options) {
    const { trace, offered } = this.#state;
    this.#state = { trace: withOptions(trace, options), offered, lastSummary: this.summary };
    this.dispatchEvent(new Event("change"));
    return this.#read();
  }

  resume() {
    if (this.#state.trace?.fingerprint && !this.#state.isFromLink) return this.#read();
    this.#activity.reset();
  }

  fail(error) {
    this.#activity.fail(error);
  }

  mark(pointer, detail) {
    return markPointer(holder, pointer, detail);
  }

  clearMarks() {
    clearMarks(holder);
  }

  /** Mark the stretches that lose most by an `answer` of /v1/size, if it is about this `trace`. */
  showEpisodes(trace, answer) {
    if (JSON.stringify(trace) === JSON.stringify(this.#state.trace))
      this.#plot?.showEpisodes(answer);
  }

  async #read() {
    await this.#activity.run((watch) => this.#ask(watch));
    this.#offerRetry();
  }

  /** After a reading that was cancelled, or that the server did not answer. */
  #offerRetry() {
    const { trace, summary, refusal, isFromLink } = this.#state;
    if (
      this.#activity.isBusy ||
      !trace?.fingerprint ||
      summary ||
      isFromLink ||
      refusal?.errors.length
    )
      return;
    const retry = element("button", { onclick: () => this.change({}) }, "Read the file");
    this.#set({ trace, offered: this.#state.offered });
    holder.append(retry);
  }

  async #ask(watch) {
    const { trace, offered = {}, earlier } = this.#state;
    let summary;
    try {
      if (typeof readNumber(String(trace.interval ?? "")) === "number")
        throw Problem.at("/trace/interval", "Give its unit too, such as 5 min or 5 s.");
      const request = await withFiles({ trace, units: UNITS });
      const operation = { path: "v1/trace", hasProgress: Boolean(request.trace.file) };
      summary = this.#wording.answer(await askJson(operation, request, watch));
    } catch (error) {
      watch.signal.throwIfAborted();
      if (!(error instanceof Problem)) throw error;
      const { errors, choices, preview } = this.#wording.problem(error);
      if (errors[0]) errors[0].choices ??= choices;
      const named = errors
        .filter((each) => each.choices)
        .map((each) => [each.pointer.split("/")[2], each.choices]);
      this.#set({
        trace,
        earlier,
        offered: { ...offered, ...Object.fromEntries(named) },
        refusal: { errors, preview },
      });
      if (!errors.some(isQuestion))
        throw errors[0]
          ? new Problem({ title: "This file cannot be read", detail: errors[0].detail })
          : error;
      if (watch.isIdle())
        (holder.querySelector("[aria-invalid]") ?? holder.querySelector(".prompt")).focus();
      return;
    }
    this.#set({ trace, earlier, offered, summary });
    if (watch.isIdle()) title.focus({ preventScroll: true });
    this.dispatchEvent(new Event("read"));
  }

  #set(state) {
    this.#state = state;
    view.classList.toggle("empty", !state.trace);
    title.textContent = this.name;
    this.#plot = state.summary && tracePlot(state, (options) => this.change(options));
    holder.replaceChildren(...(state.trace ? this.#parts().filter(Boolean) : []));
    this.dispatchEvent(new Event("change"));
  }

  #parts() {
    const { trace, summary, refusal, offered, isFromLink } = this.#state;
    const change = (options) => this.change(options);
    if (isFromLink) {
      const remark =
        "It holds the plots and the figures as they were shared. To ask another question, choose the file.";
      return [
        notice("remark", "Opened from a link", remark),
        this.#plot?.figure,
        ...(summary ? traceSummary(summary) : []),
      ];
    }
    if (!summary && !refusal) return [];
    const errors = refusal?.errors ?? (summary.units.amount ? [] : [NO_UNIT]);
    const isOther = (key) => !STRETCH.includes(key) && key !== "series";
    const isAsking = errors.some(isQuestion);
    return [
      refusal && previewTable(refusal.preview),
      isAsking && this.#offerEarlier(),
      isAsking && questionsForm(errors, { ...trace, kind: trace.kind ?? summary?.kind }, change),
      this.#plot?.figure,
      ...(summary ? traceSummary(summary) : []),
      summary?.preview && disclosure("First rows, as read", () => previewTable(summary.preview)),
      this.names.length > 1 &&
        disclosure(`Choose or add up series (${this.names.length})`, () =>
          seriesChooser(trace, this.names, change),
        ),
      (summary || hasStretch(trace)) &&
        disclosure(
          "Choose a stretch of time",
          () => stretchChooser(trace, change, this.#plot?.canDrag),
          hasStretch(trace),
        ),
      disclosure("Read it another way", () => optionsForm(trace, offered, change, isOther)),
    ];
  }

  #offerEarlier() {
    const { earlier = {} } = this.#state;
    if (Object.keys(earlier).length === 0) return null;
    const button = element(
      "button",
      { onclick: () => this.change(earlier) },
      "Read this one the same way",
    );
    return notice("remark", "The file before was read with", describeOptions(earlier), button);
  }
}
