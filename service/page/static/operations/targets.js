/** The controls that name a measure, of the whole model or of one backlog, and a bound on it. */

import { element, field, setOptions } from "../dom.js";
import { readNumber, readShare } from "../numbers.js";
import { MEASURES } from "../schema/document.js";
import { findField } from "../schema/fields.js";
import { isModelType, modelFields, typeOf, typicalQuantity } from "../schema/models.js";
import { joinQuantity } from "../units.js";
import { measureName } from "../views/measures.js";
import { chosen, offer } from "./choices.js";
import { backlogNames, chosenPart, offerParts, ofPart, partKey, partNames } from "./parts.js";
import { typed } from "./ranges.js";

const TAILS = { ccdf_at: "P(level > x)", delay_above: "P(delay > x)" };
const LOSSES = ["loss_ratio", "loss_rate", "prob_full"];
const BY_SOURCE = ["loss_ratio", "loss_rate"];
const LEVELS = [...Object.keys(TAILS), "mean", "mean_delay", "prob_empty"];

/** A measure of some types of model only has a description that starts with them: "shaper: …". */
const isOwnMeasure = (key, type) =>
  isModelType(type) &&
  MEASURES[key].description
    ?.match(/^[\w, ]+(?=:)/)?.[0]
    .split(/,? /)
    .includes(type);

/** The likeliest first. A model with no buffer loses nothing, and net rates do not say what is offered. */
function measuresOf(model) {
  if (model.rates) return ["loss_rate", "prob_full", "ccdf_at", "mean", "prob_empty"];
  const own = Object.keys(MEASURES).filter((key) => isOwnMeasure(key, typeOf(model)));
  const loses = findField(modelFields(model), "buffer") || typeOf(model) === "policer";
  if (!loses) return [...LEVELS, ...own];
  const isRatio = (key) => key.endsWith("_ratio");
  return [
    ...own.filter(isRatio),
    ...LOSSES,
    ...LEVELS,
    ...own.filter((key) => !isRatio(key)),
    "throughput",
    ...(model.sources ? ["utilisation"] : []),
  ];
}

/** Errors at this key, in place of the last one of its pointer, are shown at the control. */
function pointAt({ parentElement: { dataset } }, key) {
  dataset.pointer = dataset.pointer.replace(/\w+$/, key);
}

/** The fields themselves, for the panel `id`. Their errors come under `pointer`. */
export function targetFields(id, pointer, label, { hasBound = true } = {}) {
  function draw(tag, name, text, key, { isWide, called = text, ...attributes } = {}) {
    const holder = {
      class: isWide ? "field wide" : "field",
      "data-pointer": pointer + key,
      "data-label": called,
    };
    return field(text, element(tag, { id: `${id}-${name}`, name, ...attributes }), holder);
  }
  const measure = [
    draw("select", "measure", label, "/measure", { isWide: true, called: "Measure" }),
    draw("select", "backlog", "of", "/measure/class", {
      isWide: true,
      called: "Source, class or link",
    }),
    draw("input", "limit", "with x =", "/measure/ccdf_at", { called: "The limit x" }),
    draw("input", "time", "at time", "/measure/time", { placeholder: "long run", called: "Time" }),
  ];
  if (!hasBound) return measure;
  const sides = [
    ["at_most", "at most"],
    ["at_least", "at least"],
  ];
  const side = setOptions(element("select", { name: "side" }), sides);
  return [
    ...measure,
    field("is", side),
    draw("input", "bound", "Target", "/at_most", { value: "1e-9" }),
  ];
}

/** A panel that sets no bound has no `side` and no `bound`. */
export function targetControls({ measure, backlog, limit, time, side, bound }) {
  return {
    follow(model, before) {
      const pairs = measuresOf(model).map((key) => [key, TAILS[key] ?? measureName(key)]);
      const isSameType = before && typeOf(before) === typeOf(model);
      offer(measure, pairs, isSameType ? measure.value : pairs[0][0]);
      const isBySource = typeOf(model) === "multiplexer" && BY_SOURCE.includes(measure.value);
      offerParts(
        backlog,
        isBySource ? partNames(model) : backlogNames(model),
        model,
        before,
        "the whole",
      );
      const isDelay = measure.value === "delay_above";
      const usual = typicalQuantity(model, { amount: isDelay ? 0 : 1, time: isDelay ? 1 : 0 });
      limit.placeholder = usual ? joinQuantity(usual.number, usual.unit) : "";
      pointAt(limit, measure.value in TAILS ? measure.value : "ccdf_at");
      pointAt(backlog, partKey(model));
      limit.parentElement.hidden = !(measure.value in TAILS);
      time.parentElement.hidden = measure.value !== "ccdf_at";
      if (bound) pointAt(bound, side.value);
    },
    measure(model) {
      const [key, part] = [chosen(measure), chosenPart(backlog, model)];
      if (!(key in TAILS)) return part ? { figure: key, ...part } : key;
      return {
        [key]: typed(limit) ?? readNumber(limit.placeholder),
        time: key === "ccdf_at" ? typed(time) : undefined,
        ...part,
      };
    },
    bound() {
      const read = MEASURES[measure.value]?.["x-dimension"] ? readNumber : readShare;
      return { [side.value]: read(bound.value) };
    },
  };
}

/** The `key` of a request's measure, and a `label` such as "P(level > 5) of voice". */
export function describeMeasure(model, measure) {
  if (typeof measure === "string") return { key: measure, label: measureName(measure) };
  const key = measure.figure ?? Object.keys(TAILS).find((name) => name in measure);
  const name = TAILS[key]?.replace("x", () => measure[key]) ?? measureName(key);
  const when = measure.time === undefined ? "" : ` at time ${measure.time}`;
  return { key, label: name + ofPart(model, measure) + when };
}
