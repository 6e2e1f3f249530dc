/** The measures over a range of one field: POST /v1/sweep. */

import { formatNumber, readNumber } from "../numbers.js";
import { valueAt } from "../pointer.js";
import { Problem } from "../problems.js";
import { sweepView } from "../views/sweep.js";
import { isWhole, offerVariables, variableName } from "./variables.js";

const MOST_POINTS = 1000;

export function sweeping({ vary, from, to, points, geometric }, { editor }) {
  function suggestRange() {
    const value = valueAt(editor.model, vary.value);
    const centre = typeof value === "number" && value !== 0 ? value : 10;
    const ends = [centre / 2, centre * 2].sort((one, other) => one - other);
    [from.value, to.value] = ends.map((end) =>
      isWhole(vary.value) ? Math.ceil(end) : formatNumber(end, 3),
    );
  }

  function values() {
    const [first, last] = [readEnd(from, geometric.checked), readEnd(to, geometric.checked)];
    const spaced = spread(first, last, readCount(points), geometric.checked);
    return [...new Set(isWhole(vary.value) ? spaced.map(Math.round) : spaced)];
  }

  vary.addEventListener("input", suggestRange);
  return {
    path: "v1/sweep",
    hasCsv: true,
    hasProgress: true,
    follow(model, isNew) {
      offerVariables(vary, model, isNew);
      if (isNew) suggestRange();
    },
    build: ({ model }) => ({ model, vary: vary.value, values: values() }),
    show: (answer, body) => sweepView(answer, variableName(body.vary), geometric.checked),
  };
}

function readEnd(input, mustBePositive) {
  const value = readNumber(input.value);
  if (typeof value !== "number")
    throw Problem.at(`/${input.name}`, "Give a number, such as 2.5 or 1e6.");
  if (mustBePositive && value <= 0)
    throw Problem.at(`/${input.name}`, "Log spacing needs a number above 0.");
  return value;
}

function readCount(input) {
  const count = readNumber(input.value);
  if (Number.isInteger(count) && count >= 2 && count <= MOST_POINTS) return count;
  throw Problem.at("/values", `Give a whole number from 2 to ${MOST_POINTS}.`);
}

/** `count` ascending values between two ends. */
function spread(first, last, count, isGeometric) {
  const [low, high] = [Math.min(first, last), Math.max(first, last)];
  return Array.from({ length: count }, (_, index) => {
    const share = index / (count - 1);
    const value = isGeometric ? low * (high / low) ** share : low + (high - low) * share;
    return Number(value.toPrecision(12));
  });
}
