/** A line plot that follows its box's width and the colour scheme, and is read by arrow keys. */

import { element } from "../dom.js";
import { formatNumber } from "../numbers.js";

const HEIGHT = 290;
const FONT = "12px system-ui, sans-serif";
const STEPS = {
  ArrowLeft: -1,
  ArrowRight: 1,
  PageUp: -10,
  PageDown: 10,
  Home: -Infinity,
  End: Infinity,
};
const darkScheme = matchMedia("(prefers-color-scheme: dark)");

export const colour = (name) =>
  getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);

/**
 * `x` and `y` are axes, `xs` ascending values, and each of `lines` has a `label`, `values` and a
 * `colour`, and may be `filled` or `dotted`. `decorate(plot)` draws on top, and `hasMasses` adds
 * an axis for what it draws.
 */
export function linePlot(spec) {
  const label = `${spec.title}. The arrow keys read its values.`;
  const box = element("fluidq-plot", { tabindex: 0, role: "group", "aria-label": label });
  box.spec = spec;
  return element("figure", {}, element("figcaption", {}, spec.title), box, spec.note);
}

class Plot extends HTMLElement {
  #plot = null;
  #resizing = new ResizeObserver(() => this.#fit());
  #recolour = () => this.#plot?.redraw();

  connectedCallback() {
    this.#resizing.observe(this);
    darkScheme.addEventListener("change", this.#recolour);
    this.onkeydown = (event) => this.#moveCursor(event);
  }

  disconnectedCallback() {
    this.#resizing.disconnect();
    darkScheme.removeEventListener("change", this.#recolour);
    this.#plot?.destroy();
    this.#plot = null;
  }

  #fit() {
    const size = { width: this.clientWidth, height: HEIGHT };
    if (size.width === 0 || size.width === this.#plot?.width) return;
    if (this.#plot) return this.#plot.setSize(size);
    const { x, y, xs, lines } = this.spec;
    const data = [xs.map(x.place), ...lines.map(({ values }) => values.map(y.place))];
    this.#plot = new uPlot({ ...size, ...options(this.spec) }, data, this);
    this.querySelector(".u-legend").setAttribute("aria-live", "polite");
  }

  #moveCursor(event) {
    if (!(event.key in STEPS)) return;
    event.preventDefault();
    const [positions] = this.#plot.data;
    const wanted = (this.#plot.cursor.idx ?? -1) + STEPS[event.key];
    const index = Math.max(0, Math.min(wanted, positions.length - 1));
    this.#plot.setCursor({ left: Math.max(0, this.#plot.valToPos(positions[index], "x")), top: 0 });
  }
}

customElements.define("fluidq-plot", Plot);

function options({ x, y, xs, lines, hasMasses, decorate }) {
  const reader = (values) => (plot, position, series, index) =>
    index == null ? "" : formatNumber(values[index]);
  return {
    padding: [22, hasMasses ? 0 : 18, 0, 0],
    pxAlign: 0,
    cursor: { y: false, drag: { x: false } },
    scales: { x: { time: false, range: () => x.range }, y: { range: () => y.range } },
    axes: [
      { ...axisOptions(x), label: x.label, labelSize: 18, size: 30 },
      { ...axisOptions(y), size: 18 + 7 * Math.max(...y.ticks.map((tick) => y.name(tick).length)) },
      ...(hasMasses ? [massAxis(y)] : []),
    ],
    series: [
      { label: "at", value: reader(xs) },
      ...lines.map((line) => ({
        label: line.label,
        value: reader(line.values),
        stroke: () => colour(line.colour),
        fill: line.filled ? () => colour("wash") : undefined,
        width: 2,
        points: { show: Boolean(line.dotted), size: 5, fill: () => colour(line.colour) },
      })),
    ],
    hooks: { draw: decorate ? [decorate] : [] },
  };
}

/** Masses are probabilities, not densities: the plot's full height stands for 1. */
function massAxis({ range: [, top] }) {
  const ticks = [0, top / 2, top];
  const options = axisOptions({ ticks, name: (tick) => String(tick / top) });
  return {
    ...options,
    scale: "y",
    side: 1,
    size: 34,
    gap: 8,
    grid: { show: false },
    stroke: () => colour("mass"),
  };
}

function axisOptions({ ticks, name }) {
  return {
    splits: () => ticks,
    values: () => ticks.map(name),
    font: FONT,
    labelFont: FONT,
    stroke: () => colour("muted"),
    grid: { stroke: () => colour("grid"), width: 1 },
    ticks: { show: false },
  };
}
