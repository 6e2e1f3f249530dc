/** What leaves the queue: POST /v1/output. */

import { element } from "../dom.js";
import { unitsOf } from "../units.js";
import { linearAxis } from "../views/axes.js";
import { diagnostics, figureList, warnings } from "../views/measures.js";
import { linePlot } from "../views/plot.js";
import { timePlot } from "../views/time-plot.js";
import { timesUpTo, typedTimes } from "./ranges.js";

const PERIODS = { busy_period: "Busy period", idle_period: "Idle period" };
const STEPS = 25;
const MEANS_SHOWN = 3;

export function output({ last }) {
  return {
    path: "v1/output",
    hasCsv: true,
    build: ({ model, units }) => ({ model, units, times: typedTimes(last, STEPS) }),
    async complete(body, ask) {
      if (body.times) return body;
      const first = await ask(body);
      const mean = Math.max(first.busy_period.mean, first.idle_period.mean);
      return { ...body, times: timesUpTo(MEANS_SHOWN * mean, unitsOf(first).time, STEPS) };
    },
    show: (answer) => [
      ...warnings(answer),
      figures(answer),
      element("div", { class: "plots" }, ratePlot(answer), periodPlot(answer)),
      diagnostics(answer),
    ],
  };
}

function figures(answer) {
  const { rate, time } = unitsOf(answer);
  return figureList("measures", [
    { name: "Mean rate", value: answer.mean_rate, unit: rate },
    ...Object.entries(PERIODS).map(([key, name]) => ({
      name: `Mean ${name.toLowerCase()}`,
      value: answer[key].mean,
      unit: time,
    })),
  ]);
}

function ratePlot(answer) {
  const xs = answer.rates.map(({ rate }) => rate);
  const values = answer.rates.map(({ probability }) => probability);
  return linePlot({
    title: "Share of the time at each output rate",
    x: linearAxis("Rate", [0, ...xs], { unit: unitsOf(answer).rate }),
    y: linearAxis("Share", [0, ...values]),
    xs,
    lines: [{ label: "Share of the time", values, colour: "accent", stems: true, dotted: true }],
  });
}

function periodPlot(answer) {
  const lines = Object.entries(PERIODS)
    .map(([key, label]) => ({ label, values: answer[key].cdf }))
    .filter(({ values }) => values);
  return timePlot(answer, "Chance that a period is over by each time", answer.times, lines);
}
