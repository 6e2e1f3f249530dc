/** The value at which a bound is just met: POST /v1/dimension. */

import { element, hint, unbroken } from "../dom.js";
import { valueAt } from "../pointer.js";
import { isTimeUnit, modelFieldAt } from "../schema/models.js";
import { formatQuantity, spell, splitQuantity, unitsOf } from "../units.js";
import {
  boundSign,
  formatSigned,
  keyMeasures,
  unitOfMeasure,
  warnings,
} from "../views/measures.js";
import { chosen } from "./choices.js";
import { backlogNames } from "./parts.js";
import { describeMeasure, targetControls, targetFields } from "./targets.js";
import { offerVariables, variableName } from "./variables.js";

const SPEED = /^\/(capacity|capacities\/\d+|token_rate|server_rate|outflow)$/;
const ROOM = /^\/(buffer|bucket_size)$/;

export function dimension(controls, { form, subject }) {
  form.querySelector(".primary").before(...targetFields("size", "", "at which"));
  const target = targetControls(controls);
  return {
    path: "v1/dimension",
    hasProgress: true,
    follow({ model }, before) {
      offerVariables(controls.vary, model, before?.model);
      target.follow(model, before?.model);
    },
    build: ({ model, units, method }) => ({
      model,
      units,
      method,
      vary: chosen(controls.vary),
      measure: target.measure(model),
      ...target.bound(),
    }),
    show: (answer, body) => [
      ...warnings(answer),
      verdict(answer, body, (value) => subject.set(`/model${body.vary}`, value)),
      answer.measures && backlogNames(body.model).length > 0 && hint("All backlogs together:"),
      answer.measures && keyMeasures(answer),
    ],
  };
}

function verdict(answer, { model, vary, measure, at_most, at_least }, adopt) {
  const { value, unit, achieved, replay_value, drain_time } = answer;
  const { key, label } = describeMeasure(model, measure);
  // Only where more is surely safe is a figure cut to a few digits, and then upwards.
  const moreIsSafe =
    at_most && (SPEED.test(vary) || (ROOM.test(vary) && /loss|full|unmet/.test(key)));
  const rounding = unit && moreIsSafe ? { up: true } : { digits: 8 };
  const format = (size, itsUnit = unit) => formatQuantity(size, itsUnit, rounding);
  const hasReplay = replay_value != null && replay_value !== value;
  const fewerIsSafe = modelFieldAt(model, vary)?.field.key === "count";
  const replayLeads =
    hasReplay && (moreIsSafe ? replay_value > value : fewerIsSafe && replay_value < value);
  const asTime =
    drain_time != null && !replayLeads && isTimeUnit(splitQuantity(valueAt(model, vary))?.unit);
  const [size, sizeUnit] = asTime
    ? [drain_time, unitsOf(answer).time]
    : [replayLeads ? replay_value : value, unit];
  const reached = formatSigned(boundSign(answer, key), achieved, unitOfMeasure(answer, key));
  const onclick = () => adopt(sizeUnit ? spell(size, sizeUnit, { up: rounding.up }) : size);
  return element(
    "div",
    { class: "verdict" },
    element(
      "p",
      {},
      `${variableName(model, vary)} = `,
      element("output", { title: size }, unbroken(format(size, sizeUnit))),
    ),
    replayLeads &&
      hint(`The measured traffic itself needs this. The fitted model needs ${format(value)}.`),
    hasReplay &&
      !replayLeads &&
      element("p", {}, `The measured traffic itself needs ${format(replay_value)}.`),
    asTime && hint(`It holds ${format(value)}.`),
    drain_time != null &&
      !asTime &&
      !replayLeads &&
      hint(`It drains in ${format(drain_time, unitsOf(answer).time)}.`),
    hint(
      `${label} is ${reached} ${replayLeads ? "at the fitted model's size" : "here"}. `,
      `The target is at ${at_most ? "most" : "least"} ${at_most ?? at_least}.`,
    ),
    boundSign(answer, key) !== "" && hint("This is sized by a bound, so it errs on the safe side."),
    element("button", { onclick }, "Put it into the model"),
  );
}
