/** The density with its masses and thresholds, and the overflow probability. */

import { element } from "../dom.js";
import { formatNumber } from "../numbers.js";
import { linearAxis, logAxis } from "./axes.js";
import { drawBorders, drawMasses } from "./marks.js";
import { linePlot } from "./plot.js";

const STATE_COLOURS = 8;
const MOST_MASSES_LISTED = 6;

export function distributionPlots(answer) {
  if (!answer.curves?.levels.length) return null;
  const { x, xs, inOrder } = levelAxis(answer.curves.levels);
  const onPlot = ({ level }) => x.place(level) !== null && level >= xs[0] && level <= xs.at(-1);
  const borders = namedBorders(answer).filter(onPlot);
  const masses = answer.masses.filter(({ total }) => total > 0);
  const states = answer.curves.per_state ? leadingStates(answer) : [];

  function plot(curve, label, makeAxis, spec) {
    const lines = [
      {
        label,
        values: answer.curves[curve],
        colour: states.length ? "ink" : "accent",
        filled: curve === "pdf",
      },
      ...states.map((state, rank) => ({
        label: answer.states[state],
        values: answer.curves.per_state[curve].map((row) => row[state]),
        colour: `series-${rank}`,
      })),
    ].map((line) => ({ ...line, values: inOrder(line.values), dotted: xs.length < 30 }));
    return linePlot({ x, xs, lines, y: makeAxis(lines.flatMap(({ values }) => values)), ...spec });
  }

  const density = plot("pdf", "Density", (values) => linearAxis("Density", [0, ...values]), {
    title: "Density and point masses",
    note: massNote(masses),
    hasMasses: masses.some(onPlot),
    decorate(canvas) {
      drawBorders(canvas, x, borders);
      drawMasses(canvas, x, masses.filter(onPlot));
    },
  });
  const overflow = plot("ccdf", "P(level > x)", (values) => logAxis("Probability", values), {
    title: "Overflow probability P(level > x)",
    note: states.length > 0 && states.length < answer.states.length && stateNote(answer),
    decorate: (canvas) => drawBorders(canvas, x, borders),
  });
  return element("div", { class: "plots" }, density, overflow);
}

/** Levels may be asked for in any order. Those that span decades unevenly get a log axis. */
function levelAxis(levels) {
  const sorted = [...levels.keys()].sort((one, other) => levels[one] - levels[other]);
  const isGeometric =
    sorted.length > 3 && levels[sorted[sorted.length >> 1]] < levels[sorted.at(-1)] / 30;
  const order = isGeometric ? sorted.filter((index) => levels[index] > 0) : sorted;
  const inOrder = (values) => order.map((index) => values[index]);
  const xs = inOrder(levels);
  return { x: (isGeometric ? logAxis : linearAxis)("Level x", xs, { snap: false }), xs, inOrder };
}

/** The answer has a mass, zero or not, for level 0, each threshold and a finite buffer. */
function namedBorders({ masses, measures }) {
  return masses.slice(1).map(({ level }, index, all) => {
    const isBuffer = measures.prob_full !== null && index === all.length - 1;
    return { level, name: `${isBuffer ? "buffer" : "threshold"} ${formatNumber(level, 4)}` };
  });
}

/** As many states as there are colours: those most likely while the buffer holds fluid. */
function leadingStates({ states, curves }) {
  const weight = (state) => curves.per_state.ccdf[0][state];
  const leading = [...states.keys()].sort((one, other) => weight(other) - weight(one));
  return leading.slice(0, STATE_COLOURS).sort((one, other) => one - other);
}

function stateNote({ states }) {
  const text = `The ${STATE_COLOURS} likeliest of ${states.length} states are drawn. The downloads hold all.`;
  return element("p", { class: "hint" }, text);
}

function massNote(masses) {
  if (masses.length === 0) return element("p", { class: "hint" }, "There is no point mass.");
  const listed = masses
    .slice(0, MOST_MASSES_LISTED)
    .map(({ level, total }) => `${formatNumber(total, 4)}\u00a0at\u00a0${formatNumber(level)}`);
  if (masses.length > listed.length) listed.push(`${masses.length - listed.length} more`);
  return element("p", { class: "hint masses" }, `Masses (right axis): ${listed.join(", ")}.`);
}
