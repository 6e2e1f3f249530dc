/** When the level first reaches a target: POST /v1/passage. */

import { hint } from "../dom.js";
import { Problem } from "../problems.js";
import { joinQuantity, unitsOf } from "../units.js";
import { diagnostics, figureList, warnings } from "../views/measures.js";
import { timePlot } from "../views/time-plot.js";
import { timesUpTo, typed, typedTimes } from "./ranges.js";

const FULL = "full";
const STEPS = 25;
const MEANS_SHOWN = 3;

export function passage({ start, state, lower, upper, last }) {
  return {
    path: "v1/passage",
    hasCsv: true,
    follow({ model }) {
      upper.placeholder = model.buffer && typed(lower) === undefined ? FULL : "none";
    },
    build: ({ model, units }) => ({
      model,
      units,
      start_level: typed(start) ?? 0,
      start_state: typed(state),
      lower: typed(lower),
      upper: typed(upper) ?? (upper.placeholder === FULL ? FULL : undefined),
      times: typedTimes(last, STEPS),
    }),
    async complete(question, ask) {
      const isFull = String(question.upper).toLowerCase() === FULL;
      const body = isFull ? { ...question, upper: await fullLevel(question, ask) } : question;
      if (body.upper === undefined && body.lower === undefined)
        throw Problem.at("/upper", "Give a level to rise to, or one to fall to.");
      if (body.times) return body;
      const first = await ask(body);
      return {
        ...body,
        times: timesUpTo(MEANS_SHOWN * first.mean_time, unitsOf(first).time, STEPS),
      };
    },
    show: (answer) => [
      ...warnings(answer),
      figures(answer),
      timePlot(answer, "Chance that a target is reached by each time", answer.times, [
        { label: "P(reached by t)", values: answer.cdf },
      ]) ?? hint("Fill in “Up to time” for a plot."),
      diagnostics(answer),
    ],
  };
}

/** The buffer as an amount: the model may give it as a time. */
async function fullLevel({ model, units }, ask) {
  const checked = await ask({ model, units }, "v1/validate");
  const buffer = checked.matrix_form?.buffer;
  if (!buffer) throw Problem.at("/upper", "This model is never full. Give a level.");
  // All its digits are kept: a rounded level might lie above the buffer.
  return joinQuantity(buffer, unitsOf(checked).amount);
}

function figures(answer) {
  const chances = [
    ["P(upper level first)", answer.prob_upper],
    ["P(lower level first)", answer.prob_lower],
    ["P(never)", answer.prob_never],
  ];
  return figureList("measures", [
    { name: "Mean time", value: answer.mean_time ?? "none", unit: unitsOf(answer).time },
    ...chances.filter(([, value]) => value !== null).map(([name, value]) => ({ name, value })),
  ]);
}
