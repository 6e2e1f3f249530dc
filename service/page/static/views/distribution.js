/** The density with its masses and thresholds, and the overflow probability. */

import { element, hint } from "../dom.js";
import { formatNumber } from "../numbers.js";
import { formatQuantity, unitsOf } from "../units.js";
import { linearAxis, logAxis } from "./axes.js";
import { SERIES_COLOURS, seriesColour } from "./chart.js";
import { drawBorders, drawMasses } from "./marks.js";
import { boundSign } from "./measures.js";
import { linePlot } from "./plot.js";

const MOST_MASSES_LISTED = 6;

export function distributionPlots(answer) {
  if (!answer.curves?.levels.length) return null;
  const unit = unitsOf(answer).amount;
  const { x, xs, inOrder } = levelAxis(answer.curves.levels, unit);
  const onPlot = ({ level }) => x.place(level) !== null && level >= xs[0] && level <= xs.at(-1);
  const borders = namedBorders(answer, unit).filter(onPlot);
  const masses = answer.masses.filter(({ total }) => total > 0);
  const states = answer.curves.per_state ? leadingStates(answer) : [];

  function plot(curve, label, makeAxis, { factor = 1, ...spec }) {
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
        colour: seriesColour(rank),
      })),
    ].map((line) => ({
      ...line,
      values: inOrder(line.values).map((value) => value * factor),
      dotted: xs.length < 30,
    }));
    return linePlot({ x, xs, lines, y: makeAxis(lines.flatMap(({ values }) => values)), ...spec });
  }

  const per = x.scale ?? { name: unit, size: 1 };
  const densityName = unit ? `Density per ${per.name}` : "Density";
  // Bounds say nothing of the density.
  const density =
    answer.curves.pdf.length > 0 &&
    plot("pdf", densityName, (values) => linearAxis(densityName, [0, ...values]), {
      title: "Density and point masses",
      factor: per.size,
      note: massNote(masses, unit),
      hasMasses: masses.some(onPlot),
      decorate(canvas) {
        drawBorders(canvas, x, borders);
        drawMasses(canvas, x, masses.filter(onPlot));
      },
    });
  const tail = `${boundSign(answer, "ccdf") ? "Upper bound on " : ""}P(level > x)`;
  const overflow = plot("ccdf", tail, (values) => logAxis("Probability", values), {
    title: `Overflow probability: ${tail}`,
    note: states.length > 0 && states.length < answer.states.length && stateNote(answer),
    decorate: (canvas) => drawBorders(canvas, x, borders),
  });
  return element("div", { class: "plots" }, density, overflow);
}

/** Levels may be asked for in any order. Those that span decades unevenly get a log axis. */
export function levelAxis(levels, unit) {
  const sorted = [...levels.keys()].sort((one, other) => levels[one] - levels[other]);
  const isGeometric =
    sorted.length > 3 && levels[sorted[sorted.length >> 1]] < levels[sorted.at(-1)] / 30;
  const order = isGeometric ? sorted.filter((index) => levels[index] > 0) : sorted;
  const inOrder = (values) => order.map((index) => values[index]);
  const xs = inOrder(levels);
  return {
    x: (isGeometric ? logAxis : linearAxis)("Level x", xs, { snap: false, unit }),
    xs,
    inOrder,
  };
}

/** The answer has a mass, zero or not, for level 0, each threshold and a finite buffer. */
function namedBorders({ masses, measures }, unit) {
  return masses.slice(1).map(({ level }, index, all) => {
    const isBuffer = measures.prob_full !== null && index === all.length - 1;
    return {
      level,
      name: `${isBuffer ? "buffer" : "threshold"} ${formatQuantity(level, unit, { digits: 4 })}`,
    };
  });
}

/** As many states as there are colours: those most likely while the buffer holds fluid. */
function leadingStates({ states, curves }) {
  const weight = (state) => curves.per_state.ccdf[0][state];
  const leading = [...states.keys()].sort((one, other) => weight(other) - weight(one));
  return leading.slice(0, SERIES_COLOURS).sort((one, other) => one - other);
}

function stateNote({ states }) {
  const text = `The ${SERIES_COLOURS} likeliest of ${states.length} states are drawn. The downloads hold all.`;
  return hint(text);
}

function massNote(masses, unit) {
  if (masses.length === 0) return hint("There is no point mass.");
  const listed = masses
    .slice(0, MOST_MASSES_LISTED)
    .map(
      ({ level, total }) => `${formatNumber(total, 4)}\u00a0at\u00a0${formatQuantity(level, unit)}`,
    );
  if (masses.length > listed.length) listed.push(`${masses.length - listed.length} more`);
  return element("p", { class: "hint masses" }, `Masses (right axis): ${listed.join(", ")}.`);
}
