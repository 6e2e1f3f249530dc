/** The value at which a bound is just met: POST /v1/dimension. */

import { element, hint, setOptions } from "../dom.js";
import { typeOf } from "../editor/named-models.js";
import { readNumber } from "../numbers.js";
import { formatQuantity, spell } from "../units.js";
import {
  boundSign,
  formatSigned,
  keyMeasures,
  MEASURES,
  unitOfMeasure,
  warnings,
} from "../views/measures.js";
import { backlogNames, chosenBacklog, ofBacklog, offerBacklogs } from "./backlogs.js";
import { hasUnits } from "./model-traits.js";
import { typed } from "./ranges.js";
import { offerVariables, variableName } from "./variables.js";

const AT_A_LIMIT = { ccdf_at: "P(level > x)", delay_above: "P(delay > x)" };
const LABELS = { ...MEASURES, ...AT_A_LIMIT };
const BY_CLASS = ["high_loss_ratio", "low_loss_ratio"];
const LOSSES = ["loss_ratio", "loss_rate", "prob_full"];
const TAILS_AND_MEANS = ["ccdf_at", "delay_above", "mean", "mean_delay", "prob_empty"];
const SPEED = /^\/(capacity|capacities\/\d+|token_rate|outflow)$/;

export function dimension({ vary, measure, backlog, limit, time, side, bound }, { editor }) {
  function showFields() {
    limit.parentElement.hidden = !(measure.value in AT_A_LIMIT);
    time.parentElement.hidden = measure.value !== "ccdf_at";
    bound.parentElement.dataset.pointer = `/${side.value}`;
  }

  function chosenMeasure(model) {
    const part = chosenBacklog(backlog, model);
    if (!(measure.value in AT_A_LIMIT))
      return part ? { figure: measure.value, ...part } : measure.value;
    const when = measure.value === "ccdf_at" ? typed(time) : undefined;
    return { [measure.value]: readNumber(limit.value), time: when, ...part };
  }

  measure.addEventListener("change", showFields);
  side.addEventListener("change", showFields);
  return {
    path: "v1/dimension",
    hasProgress: true,
    follow(model, isNew) {
      offerVariables(vary, model, isNew);
      offerBacklogs(backlog, model, isNew, "the whole");
      const offered = targets(model);
      setOptions(
        measure,
        offered.map((name) => [name, LABELS[name]]),
        isNew ? offered[0] : measure.value,
      );
      if (isNew)
        [limit.value, time.value, side.value] = [hasUnits(model) ? "" : "1", "", "at_most"];
      showFields();
    },
    build: ({ model, units, method }) => ({
      model,
      units,
      method,
      vary: vary.value,
      measure: chosenMeasure(model),
      [side.value]: readNumber(bound.value),
    }),
    show: (answer, body) => [
      ...warnings(answer),
      verdict(answer, body, (value) => editor.set(`/model${body.vary}`, value)),
      answer.measures && backlogNames(body.model).length > 0 && hint("All backlogs together:"),
      answer.measures && keyMeasures(answer),
    ],
  };
}

/** The likeliest first. Some models lose nothing, and net rates do not say how much was offered. */
function targets(model) {
  if (["shaper", "tandem", "strict_priority"].includes(typeOf(model))) return TAILS_AND_MEANS;
  if (model.rates) return ["loss_rate", "prob_full", "ccdf_at", "mean", "prob_empty"];
  return [
    ...(typeOf(model) === "space_priority" ? BY_CLASS : []),
    ...LOSSES,
    ...TAILS_AND_MEANS,
    "throughput",
    ...(model.sources ? ["utilisation"] : []),
  ];
}

function verdict(answer, { model, vary, measure, at_most, at_least }, adopt) {
  const { value, unit, achieved, replay_value } = answer;
  const [name, limit] =
    typeof measure === "string" || measure.figure
      ? [measure.figure ?? measure]
      : Object.entries(measure)[0];
  const target = limit === undefined ? LABELS[name] : LABELS[name].replace("x", () => limit);
  const when = measure.time === undefined ? "" : ` at time ${measure.time}`;
  // Only where more is surely safe is a figure cut to a few digits, and then upwards.
  const moreIsSafe = SPEED.test(vary) || (vary === "/buffer" && /loss|full/.test(name));
  const rounding = unit && at_most && moreIsSafe ? { up: true } : { digits: 8 };
  const reached = formatSigned(boundSign(answer, name), achieved, unitOfMeasure(answer, name));
  const onclick = () => adopt(unit ? spell(value, unit, { up: rounding.up }) : value);
  return element(
    "div",
    { class: "verdict" },
    element(
      "p",
      {},
      `${variableName(vary)} = `,
      element("output", { title: value }, formatQuantity(value, unit, rounding)),
    ),
    hint(
      `${target}${ofBacklog(model, Object(measure))}${when} is ${reached} here. The target is at ${at_most ? "most" : "least"} ${at_most ?? at_least}.`,
    ),
    boundSign(answer, name) ? hint("This is sized by a bound, so it errs on the safe side.") : null,
    replay_value !== null &&
      hint(`The measured traffic itself needs ${formatQuantity(replay_value, unit, rounding)}.`),
    element("button", { onclick }, "Put it into the model"),
  );
}
