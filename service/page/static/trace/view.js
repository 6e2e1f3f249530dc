/** From a file to a sized link: reads the trace, asks what it leaves open, and starts the sizing. */

import { Activity } from "../activity.js";
import { askJson } from "../api.js";
import { disclosure, notice } from "../dom.js";
import { traceFields } from "../files.js";
import { linkTo } from "../links.js";
import { readNumber } from "../numbers.js";
import { pointerKeys } from "../pointer.js";
import { Problem } from "../problems.js";
import { UNITS } from "./capacities.js";
import { watchIntake } from "./intake.js";
import { TRACE_OPTIONS } from "./options.js";
import { linePrompt, optionPrompt, optionsForm, unitPrompt } from "./prompts.js";
import { Sizing } from "./sizing.js";
import { excerpt, traceSummary } from "./summary.js";

const LINE_END = /\r\r\n|\r\n?|\n/;

const view = document.getElementById("trace-view");
const root = document.getElementById("traffic");
const title = document.getElementById("trace-name");
const reading = document.getElementById("reading");

export class TraceView {
  #activity = new Activity(root);
  #sizing;
  /**
   * The file's `name` and `contents`, the `options` to read it by, the choices that were `offered`
   * for those, the lines `leftOut`, and what was `read`. One that came by a link has no contents.
   */
  #file = null;

  constructor({ onOpen, onModel }) {
    this.#sizing = new Sizing({ onModel, link: (answered) => this.#link(answered) });
    document.getElementById("start-again").addEventListener("click", () => this.#clear());
    watchIntake((file) => {
      onOpen();
      this.#open(file);
    });
  }

  /** Show what a link carries. */
  load({ name, options, leftOut, read, answered }) {
    this.#activity.reset();
    this.#file = { name, options, leftOut, read };
    const remark =
      "It holds the plots and the figures as they were shared. To ask another question, choose the file.";
    this.#show(
      notice("remark", "Opened from a link", remark),
      ...traceSummary(name, read, leftOut),
    );
    this.#sizing.restore(this.#file, answered);
  }

  /** Ask again, now that there is a key. */
  resume() {
    if (this.#file?.contents) this.#read();
    else this.#activity.reset();
  }

  fail(error) {
    this.#activity.fail(error);
  }

  #clear() {
    this.#file = null;
    this.#activity.reset();
    this.#sizing.clear();
    reading.replaceChildren();
    view.classList.add("empty");
    root.querySelector(".primary").focus();
  }

  async #open(file) {
    const isAwaited = this.#file?.name === file.name && !this.#file.contents;
    const options = isAwaited ? this.#file.options : {};
    const opened = (this.#file = { name: file.name, options, offered: {}, leftOut: [] });
    this.#sizing.clear();
    this.#show();
    await this.#activity.run(async () => (opened.contents = await traceFields(file)));
    if (opened === this.#file && opened.contents) await this.#read();
  }

  #read() {
    const file = this.#file;
    const trace = { ...file.contents, ...file.options };
    this.#sizing.clear();
    return this.#activity.run(async (watch) => {
      try {
        if (typeof readNumber(trace.interval ?? "") === "number")
          throw Problem.at("/trace/interval", "Give its unit too, such as 5 min or 5 s.");
        file.read = await askJson({ path: "v1/trace" }, { trace, units: UNITS }, watch);
      } catch (error) {
        watch.signal.throwIfAborted();
        return this.#askAbout(error);
      }
      const { name, read, leftOut } = file;
      const prompt = !read.units.amount && unitPrompt(read.kind, this.#answer);
      this.#show(prompt, ...traceSummary(name, read, leftOut), this.#otherWays());
      this.#sizing.start({ ...file, trace });
      title.focus({ preventScroll: true });
    });
  }

  #askAbout(problem) {
    const { contents, options, offered } = this.#file;
    const [{ pointer = "", detail } = {}] = problem.errors ?? [];
    const key = pointerKeys(pointer)[1];
    const start = contents.text && excerpt(contents.text);
    let prompt = null;
    if (Object.hasOwn(TRACE_OPTIONS, key)) {
      offered[key] = problem.choices ?? offered[key];
      prompt = optionPrompt(key, problem, options, this.#answer);
    } else if (contents.text && problem.line && !detail.includes("the JSON")) {
      const line = contents.text.split(LINE_END)[problem.line - 1];
      prompt = linePrompt(problem, line, () => this.#leaveOut(problem.line));
    }
    this.#show(start, prompt, this.#otherWays());
    if (!prompt)
      throw detail ? new Problem({ title: "This file cannot be read", detail }) : problem;
    (prompt.querySelector("[aria-invalid]") ?? prompt).focus();
  }

  #answer = (key, value) => this.#readWith({ ...this.#file.options, [key]: value });

  #readWith(options) {
    this.#file.options = Object.fromEntries(
      Object.entries(options).filter(([, text]) => text.trim()),
    );
    this.#read();
  }

  /** The line is emptied, so that those after it keep their numbers. */
  #leaveOut(line) {
    const lines = this.#file.contents.text.split(LINE_END);
    lines[line - 1] = "";
    this.#file.contents = { text: lines.join("\n") };
    this.#file.leftOut.push(line);
    this.#read();
  }

  #otherWays() {
    const { options, offered } = this.#file;
    return disclosure("Read it another way", () =>
      optionsForm(options, offered, (chosen) => this.#readWith(chosen)),
    );
  }

  #show(...parts) {
    view.classList.remove("empty");
    title.textContent = this.#file.name;
    reading.replaceChildren(...parts.filter(Boolean));
  }

  #link(answered) {
    const { name, options, leftOut, read } = this.#file;
    // Three digits are more than a plot can show, and keep the link short.
    const round = (digits) => (value) => Number(value.toPrecision(digits));
    const { times, rates, peaks } = read.series;
    const series = {
      times: times.map(round(4)),
      rates: rates.map(round(3)),
      peaks: peaks.map(round(3)),
    };
    return linkTo({ trace: { name, options, leftOut, read: { ...read, series }, answered } });
  }
}
