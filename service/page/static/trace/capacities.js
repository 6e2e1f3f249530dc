/**
 * The capacity that a trace needs for one loss, at the buffer asked for and at others around it.
 *
 * The trace is fitted once, and its source is pasted into each sizing of the model: a sizing that
 * held the trace itself would be fitted anew by each worker that it came to.
 */

import { askJson } from "../api.js";
import { readNumber } from "../numbers.js";
import { Problem } from "../problems.js";
import { roundValues, unitsOf } from "../units.js";
import { withAdvice } from "./advice.js";

export const UNITS = { time: "s" };

const MOST_POINTS = 10;
// Beyond this share of the trace, the replay ends before a buffer has had to drain.
const LONGEST_BUFFER = 0.05;
const LONG_BUFFER = {
  code: "long_buffer",
  detail:
    "This buffer holds much of the whole trace. The replay ends before it has had to drain, " +
    "and so needs too little. Measure for longer.",
};
const ABOUT_THE_QUESTION = ["coarse_samples", "beyond_trace"];
// The shares of the progress bar at which the replays end, and the fit.
const [REPLAYED, FITTED] = [0.15, 0.65];

/**
 * Fills in a curve point by point, and calls `show(curve)` after each. `measured` has the `trace`,
 * what was `read` of it, and its `fit` once there is one.
 *
 * A curve has the `loss`, the `unit` of its buffers, its `warnings` and its `points`, each with a
 * `buffer`, the capacity by `replay` and by `model`, and perhaps `isChosen`.
 */
export async function findCapacities(measured, { buffer, loss }, show, watch) {
  const { trace, read } = measured;
  const { size, isTime } = await readBuffer(buffer, read, watch);
  const chosen = { buffer: size, isChosen: true };
  const others = buffersAround(size, isTime, read).map((each) => ({ buffer: each }));
  const points = [chosen, ...others].sort((one, other) => one.buffer - other.buffer);
  const unit = isTime ? "s" : unitsOf(read).amount;
  const curve = { loss, isTime, unit, points, warnings: [] };
  if (size > longestBuffer(isTime, read)) curve.warnings.push(LONG_BUFFER);

  async function sizeAll(source, take, doing, [from, to]) {
    for (const [done, point] of [chosen, ...others].entries()) {
      watch.onProgress({ doing, progress: from + ((to - from) * done) / points.length });
      const model = {
        type: "multiplexer",
        sources: [source],
        capacity: point.replay || read.mean_rate,
        buffer: isTime ? `${point.buffer} s` : point.buffer,
      };
      const request = {
        model,
        units: UNITS,
        vary: "/capacity",
        measure: "loss_ratio",
        at_most: loss,
      };
      try {
        take(point, await askJson({ path: "v1/dimension" }, request, watch));
      } catch (error) {
        // Another buffer that has no answer leaves a gap in the curve.
        if (point.isChosen || error.status !== 422) throw error;
      }
      show(curve);
    }
  }

  // A fit of one state costs nothing, and `replay_value` does not depend on it.
  await sizeAll({ trace, states: 1 }, takeReplay, "Replaying the trace…", [0, REPLAYED]);
  measured.fit ??= await fit(trace, watch);
  const known = [...read.warnings.map(({ code }) => code), ...ABOUT_THE_QUESTION];
  warn(measured.fit.warnings, (code) => !known.includes(code));
  await sizeAll(measured.fit.source, takeModel, "Sizing with the model…", [FITTED, 1]);

  function warn(warnings, applies) {
    curve.warnings.push(...warnings.filter(({ code }) => applies(code)).map(withAdvice));
  }

  function takeReplay(point, { replay_value, warnings }) {
    point.replay = replay_value;
    if (point.isChosen) warn(warnings, (code) => ABOUT_THE_QUESTION.includes(code));
  }

  function takeModel(point, { value, warnings }) {
    point.model = value;
    // That one is about the states of a source that the user never sees.
    if (point.isChosen) warn(warnings, (code) => code !== "transient_states");
  }
}

function fit(trace, { signal, onProgress }) {
  const report = ({ status, progress }) =>
    onProgress({
      status,
      doing: "Fitting a model to the trace. This takes some seconds…",
      progress: REPLAYED + (FITTED - REPLAYED) * (progress ?? 0),
    });
  const operation = { path: "v1/fit", hasProgress: true };
  return askJson(operation, { trace, units: UNITS }, { signal, onProgress: report });
}

/** Its `size` in seconds or in the trace's amounts: on a link of speed 1, the server tells either. */
async function readBuffer(text, read, watch) {
  const buffer = readNumber(text);
  const { amount } = read.units;
  const refusal = (detail) => Problem.at("/model/buffer", detail);
  if (buffer === "" || (typeof buffer === "number" && amount))
    throw refusal(
      `Give a time, such as 50 ms, or an amount with its unit, such as ${amount === "bit" ? "1 MB" : `100 ${amount ?? ""}`}.`,
    );
  const model = { type: "multiplexer", sources: [{ rate: 0 }], capacity: 1, buffer };
  const checked = await askJson({ path: "v1/validate" }, { model, units: UNITS }, watch);
  const [size, given] = [checked.matrix_form.buffer, checked.units.amount];
  if (!(size > 0)) throw refusal("Give a buffer that is finite and above 0.");
  if (given && given !== amount) {
    throw refusal(
      amount
        ? `The trace is in ${amount}, and this is in ${given}. Give the same, or a time such as 50 ms.`
        : "The trace has no unit yet. Say what its values are in, or give a time such as 50 ms.",
    );
  }
  return { size, isTime: typeof buffer !== "number" && !given };
}

const longestBuffer = (isTime, read) =>
  LONGEST_BUFFER * read.duration * (isTime ? 1 : read.mean_rate);

/** Round buffers, from a tenth of a sample to a thousand samples, and on to the one asked for. */
function buffersAround(size, isTime, read) {
  const perSecond = isTime ? 1 : read.mean_rate;
  const longest = Math.min(1000 * read.interval * perSecond, longestBuffer(isTime, read));
  const low = Math.min(0.1 * read.interval * perSecond, size / 3);
  const unit = isTime ? "s" : unitsOf(read).amount;
  const round = (factors) => roundValues(unit, low, Math.max(longest, size), factors);
  const fitting = [
    [1, 2, 5],
    [1, 3],
  ]
    .map(round)
    .find(({ length }) => length <= MOST_POINTS);
  const values = fitting ?? round([1]);
  const stride = Math.ceil(values.length / MOST_POINTS);
  return values.filter((value, index) => index % stride === 0 && Math.abs(value / size - 1) > 0.01);
}
