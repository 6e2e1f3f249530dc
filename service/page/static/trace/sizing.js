/** The card that sizes a link for a trace. */

import { Activity } from "../activity.js";
import { disclosure } from "../dom.js";
import { attach } from "../editor/attachments.js";
import { save } from "../exports.js";
import { readNumber } from "../numbers.js";
import { clearMarks, markPointer, Problem } from "../problems.js";
import { spell, unitsOf } from "../units.js";
import { warnings } from "../views/measures.js";
import { linePlot, replot } from "../views/plot.js";
import { findCapacities, UNITS } from "./capacities.js";
import {
  capacityCsv,
  capacityOf,
  capacityPlot,
  capacityTable,
  chosenPoint,
  verdict,
} from "./curve-view.js";

const USUAL_BUFFER = "50 ms";

const root = document.getElementById("link");
const form = root.querySelector("form");
const { buffer, loss } = form.elements;
const part = (selector) => root.querySelector(selector);

export class Sizing {
  #activity = new Activity(root, {
    mark: (pointer, detail) => markPointer(form, pointer, detail),
    clearMarks: () => clearMarks(form),
  });
  #measured = null;
  #answered = null;
  #suggested = "";

  /** `link(answered)` gives the address to share, and `onModel(request, loss)` opens the editor. */
  constructor({ link, onModel }) {
    form.addEventListener("submit", (event) => {
      event.preventDefault();
      this.run();
    });
    form.addEventListener("input", () => this.#dimIfStale());
    const onClick = (selector, act) => part(selector).addEventListener("click", act);
    onClick(".copy-link", () =>
      this.#activity.copy(
        () => link(this.#answered),
        "It holds both plots and these figures, but not the file.",
      ),
    );
    onClick(".save-csv", () => {
      const text = capacityCsv(this.#answered.curve, this.#measured.read);
      save(new Blob(["\ufeff", text], { type: "text/csv" }), "capacities.csv");
    });
    onClick(".to-model", () => onModel(this.#asModel(), this.#answered.curve.loss));
  }

  /** Forget the trace. */
  clear() {
    this.#activity.reset();
    this.#measured = this.#answered = null;
    root.hidden = true;
    this.#clearAnswer();
  }

  /** `measured` has the `name`, the `trace` and what was `read` of it. */
  start(measured) {
    this.#open(measured);
    const { units, interval } = measured.read;
    // A buffer that the user chose outlasts the file.
    if (buffer.value === this.#suggested) {
      const isNetwork = ["bit", "packet"].includes(units.amount);
      buffer.value = this.#suggested = isNetwork
        ? USUAL_BUFFER
        : spell(interval, "s", { up: true });
    }
    return this.run();
  }

  /** Show what a link carries. Its `measured` has no `trace`. */
  restore(measured, answered) {
    this.#open(measured);
    [buffer.value, loss.value] = answered.typed;
    this.#show(answered);
  }

  run() {
    return this.#activity.run(async (watch) => {
      const { name, trace, read } = this.#measured;
      if (!trace) {
        const detail = `A link does not carry the file. Choose ${name} to ask another question.`;
        throw new Problem({ title: "The file is missing", detail });
      }
      if (!read.mean_rate)
        throw new Problem({
          title: "There is no traffic",
          detail: "Every value is 0. Check the column.",
        });
      const typed = [buffer.value, loss.value];
      const question = { buffer: buffer.value, loss: readLoss(loss.value) };
      await findCapacities(
        this.#measured,
        question,
        (curve) => this.#show({ typed, curve }),
        watch,
      );
    });
  }

  #open(measured) {
    this.clear();
    this.#measured = measured;
    root.hidden = false;
  }

  #clearAnswer() {
    for (const holder of part(".answer").children) holder.replaceChildren();
    for (const button of part(".exports").children) button.disabled = true;
    part(".answer").classList.remove("stale");
  }

  #show(answered) {
    const [{ curve }, { name, read }] = [answered, this.#measured];
    const spec = capacityPlot(name, curve, read);
    if (curve === this.#answered?.curve) replot(part("figure"), spec);
    else part(".curve").replaceChildren(linePlot(spec));
    this.#answered = answered;
    replaceIfChanged(part(".figures"), verdict(curve, read), ...warnings(curve));
    part(".listed").replaceChildren(disclosure("Table", () => capacityTable(curve, read)));
    for (const button of part(".exports").children) button.disabled = false;
    this.#dimIfStale();
  }

  #dimIfStale() {
    const isStale = this.#answered?.typed.some(
      (text, index) => text !== [buffer, loss][index].value,
    );
    part(".answer").classList.toggle("stale", Boolean(isStale));
  }

  #asModel() {
    const [{ curve, typed }, { name, options, contents, read }] = [this.#answered, this.#measured];
    const { rate, amount } = unitsOf(read);
    const model = {
      type: "multiplexer",
      sources: [
        { count: 1, trace: { attached: contents ? attach(name, contents) : name, ...options } },
      ],
      capacity: spell(capacityOf(chosenPoint(curve)), rate, { up: true }),
      buffer: readNumber(typed[0]),
    };
    // Where the trace has a unit, a plain number is better refused than taken for bits.
    return amount ? { model } : { model, units: UNITS };
  }
}

/** A screen reader reads a live region out again whenever it is replaced. */
function replaceIfChanged(holder, ...children) {
  const text = children.map(({ textContent }) => textContent).join("");
  if (text !== holder.textContent) holder.replaceChildren(...children);
}

function readLoss(text) {
  const [, figure, percent] = /^(.*?)(%?)\s*$/s.exec(text);
  const number = readNumber(figure);
  const share = percent ? Number((number / 100).toPrecision(15)) : number;
  if (typeof number === "number" && share > 0 && share < 1) return share;
  throw Problem.at("/at_most", "Give a share above 0 and below 100%, such as 0.1% or 1e-6.");
}
