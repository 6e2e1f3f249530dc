/** A plot that follows its box's width and the colour scheme, is read by arrow keys, and is saved. */

import { element } from "../dom.js";
import { drawChart } from "./chart.js";
import { saveImage } from "./image.js";

const HEIGHT = 290;
const STEPS = {
  ArrowLeft: -1,
  ArrowRight: 1,
  PageUp: -10,
  PageDown: 10,
  Home: -Infinity,
  End: Infinity,
};
const RISES = { ArrowUp: 1, ArrowDown: -1 };
const darkScheme = matchMedia("(prefers-color-scheme: dark)");

/**
 * `spec` is that of a chart, with a `title` above it and perhaps an element as a `note` below.
 * The cursor also moves up and down among `rows`, if there are any.
 */
export function linePlot(spec) {
  const label = `${spec.title}. The arrow keys read its values.`;
  const box = element("fluidq-plot", { tabindex: 0, role: "group", "aria-label": label });
  box.spec = spec;
  const save = element(
    "button",
    {
      class: "quiet",
      "aria-label": `Save image: ${spec.title}`,
      onclick: () => saveImage(box.spec),
    },
    "Save image",
  );
  const caption = element("figcaption", {}, element("span", {}, spec.title), save);
  return element("figure", {}, caption, box, spec.note);
}

/** Draw other data in a figure of `linePlot`, and leave the keyboard's focus where it is. */
export const replot = (figure, spec) => figure.querySelector("fluidq-plot").replace(spec);

class Plot extends HTMLElement {
  #chart = null;
  #row = 0;
  #resizing = new ResizeObserver(() => this.#fit());
  #recolour = () => this.#chart?.redraw();

  connectedCallback() {
    this.style.minHeight = `${(this.spec.height ?? HEIGHT) + 28}px`;
    this.#resizing.observe(this);
    darkScheme.addEventListener("change", this.#recolour);
    this.onkeydown = (event) => this.#moveCursor(event);
  }

  disconnectedCallback() {
    this.#resizing.disconnect();
    darkScheme.removeEventListener("change", this.#recolour);
    this.#clear();
  }

  replace(spec) {
    this.spec = spec;
    this.#clear();
    this.#fit();
  }

  #clear() {
    this.#chart?.destroy();
    this.#chart = null;
  }

  #fit() {
    const size = { width: this.clientWidth, height: this.spec.height ?? HEIGHT };
    if (size.width === 0 || size.width === this.#chart?.width) return;
    if (this.#chart) return this.#chart.setSize(size);
    this.#chart = drawChart(this.spec, size, this);
    this.querySelector(".u-legend")?.setAttribute("aria-live", "polite");
  }

  #moveCursor(event) {
    const { rows } = this.spec;
    const rise = (rows && RISES[event.key]) ?? 0;
    if (!(event.key in STEPS || rise)) return;
    event.preventDefault();
    const [positions] = this.#chart.data;
    const within = (wanted, list) => Math.max(0, Math.min(wanted, list.length - 1));
    const index = within((this.#chart.cursor.idx ?? -1) + (STEPS[event.key] ?? 0), positions);
    this.#row = rows ? within(this.#row + rise, rows) : 0;
    const left = Math.max(0, this.#chart.valToPos(positions[index], "x"));
    this.#chart.setCursor(
      { left, top: rows ? this.#chart.valToPos(rows[this.#row], "y") : 0 },
      true,
    );
  }
}

customElements.define("fluidq-plot", Plot);
