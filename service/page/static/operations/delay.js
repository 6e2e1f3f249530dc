/** How long a drop of fluid waits: POST /v1/delay. */

import { formatNumber } from "../numbers.js";
import { unitsOf } from "../units.js";
import { linearAxis, logAxis } from "../views/axes.js";
import { boundSign, diagnostics, figureList, replayLine, warnings } from "../views/measures.js";
import { linePlot } from "../views/plot.js";
import { backlogNames, chosenPart, offerParts, ofPart } from "./parts.js";
import { timesUpTo, typedTimes } from "./ranges.js";

const QUANTILES = [0.5, 0.9, 0.99, 0.999, 0.999999];
const STEPS = 100;

export function delay({ backlog, last }) {
  return {
    path: "v1/delay",
    hasCsv: true,
    follow: ({ model }, before) =>
      offerParts(
        backlog,
        backlogNames(model),
        model,
        before?.model,
        model.capacities && "End to end",
      ),
    build: ({ model, units, method }) => ({
      model,
      units,
      method,
      ...chosenPart(backlog, model),
      quantiles: QUANTILES,
      times: typedTimes(last, STEPS),
    }),
    async complete(body, ask) {
      if (body.times) return body;
      const first = await ask(body);
      const longest = first.quantiles.findLast(({ time }) => time)?.time;
      return { ...body, times: timesUpTo(longest, unitsOf(first).time, STEPS) };
    },
    show: (answer, body) => [
      ...warnings(answer),
      figures(answer),
      tailPlot(answer, body),
      diagnostics(answer),
    ],
  };
}

function figures(answer) {
  const [unit, sign] = [unitsOf(answer).time, boundSign(answer, "mean_delay")];
  return figureList("measures", [
    { name: "Mean delay", value: answer.mean, replayed: answer.replay?.mean, unit, sign },
    ...answer.quantiles.map(({ probability, time, error }, index) => ({
      name: `${formatNumber(100 * probability, 10)}% within`,
      value: time,
      error,
      replayed: answer.replay?.quantiles[index],
      unit,
      sign,
    })),
  ]);
}

function tailPlot(answer, body) {
  const { times, ccdf } = answer;
  if (times.length === 0) return null;
  const label = `${boundSign(answer, "mean_delay") ? "Upper bound on " : ""}P(delay > t)`;
  return linePlot({
    title: `Chance of a longer wait: ${label}${ofPart(body.model, body)}`,
    x: linearAxis("Delay t", times, { unit: unitsOf(answer).time, snap: false }),
    y: logAxis("Probability", ccdf),
    xs: times,
    lines: [{ label, values: ccdf, colour: "accent" }, ...replayLine(answer.replay?.ccdf)],
  });
}
