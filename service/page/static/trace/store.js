/** A store between a supply and a demand: its size, unmet demand against size, and its level. */

import { element, field, hint, setOptions } from "../dom.js";
import { readNumber, readShare } from "../numbers.js";
import { spread } from "../operations/ranges.js";
import { Problem } from "../problems.js";
import { findField } from "../schema/fields.js";
import { modelFields } from "../schema/models.js";
import { spell } from "../units.js";
import { withSeries } from "./part-choosers.js";
import { secondTrace } from "./second-trace.js";
import { storeRows, storeView } from "./store-view.js";
import { traceTitle } from "./summary.js";

const POINTS = 21;
const OTHERS = [
  ["file", "Another file"],
  ["constant", "A constant"],
];
const FIELDS = modelFields({ type: "store" });
const OPTIONS = FIELDS.filter(({ key }) => !["supply", "demand", "buffer"].includes(key));

export function store(controls, { form, subject, onModel }) {
  const sides = [sideControls("supply", subject), sideControls("demand", subject)];
  const options = OPTIONS.map(({ key, label, blank, help }) =>
    field(label, element("input", { name: key, placeholder: blank, title: help }), {
      class: "field wide",
      "data-pointer": `/model/${key}`,
    }),
  );
  form.prepend(...sides.map((side) => side.element));
  form.append(
    element(
      "details",
      { class: "more" },
      element("summary", {}, "Efficiencies and limits"),
      element("div", { class: "controls" }, options),
    ),
  );
  const title = ({ model }) =>
    ["supply", "demand"]
      .map((key) => `${key}: ${model[key].trace ? traceTitle(model[key].trace) : model[key]}`)
      .join("; ");

  return {
    path: "v1/dimension",
    hasProgress: true,
    csv: (answer, body) => storeRows(answer, title(body)),
    follow(_request, before) {
      for (const side of sides) side.follow(before);
    },
    build({ trace, units }) {
      const given = OPTIONS.filter(({ key }) => controls[key].value.trim()).map(
        ({ key, dimension }) => [key, (dimension ? readNumber : readShare)(controls[key].value)],
      );
      const [supply, demand] = sides.map((side) => side.read(trace));
      const model = { type: "store", supply, demand, ...Object.fromEntries(given) };
      return {
        model,
        units,
        vary: "/buffer",
        measure: "unmet_ratio",
        at_most: readShare(controls.unmet.value),
      };
    },
    async extend(size, { model, units }, ask) {
      const values = spread(0, 2 * size.value, POINTS).map((value) => spell(value, size.unit));
      const curve =
        size.value > 0 ? await ask({ model, units, vary: "/buffer", values }, "v1/sweep") : null;
      const sized = { ...model, buffer: spell(size.value, size.unit, { up: true }) };
      const { series } = await ask({ model: sized, units, curves: { points: 2 } }, "v1/solve");
      return { ...size, points: curve?.points ?? [], series };
    },
    show(answer, body) {
      const model = { ...body.model, buffer: spell(answer.value, answer.unit, { up: true }) };
      const open = element(
        "button",
        { onclick: () => onModel({ model, units: body.units }) },
        "Open as a model",
      );
      return storeView(answer, body, title(body), open);
    },
  };
}

/** Supply or demand: a series of the file, another file, or a constant. */
function sideControls(key, subject) {
  const { label } = findField(FIELDS, key);
  const pointer = `/model/${key}`;
  const select = element("select", { name: key });
  const constant = element("input", { name: `${key}_rate`, autocapitalize: "off" });
  const file = secondTrace(`${key}_file`, `File of the ${key}`, `${pointer}/trace`);
  const choice = field(label, select, { class: "field wide" });
  const typed = field(`Constant ${key}`, constant, { class: "field wide" });
  typed.append(hint("Such as 2 kW or 40 m3/s"));
  return {
    element: element("div", { class: "inline-group" }, choice, typed, file.element),
    follow(before) {
      const own =
        subject.names.length > 1
          ? subject.names.map((name) => [`series ${name}`, name])
          : [["trace", "This file"]];
      // Which series is which is never guessed.
      setOptions(select, [["", "Choose…"], ...own, ...OTHERS], before ? select.value : "");
      typed.hidden = select.value !== "constant";
      file.element.hidden = select.value !== "file";
      file.follow(before);
      for (const holder of [choice, typed]) delete holder.dataset.pointer;
      (typed.hidden ? choice : typed).dataset.pointer = pointer;
    },
    read(trace) {
      const [, name] = /^series (.*)/s.exec(select.value) ?? [];
      if (name !== undefined) return { trace: withSeries(trace, subject.names, name) };
      if (select.value === "") throw Problem.at(pointer, `Choose what the ${key} is.`);
      return {
        trace: { trace },
        file: { trace: file.read() ?? {} },
        constant: readNumber(constant.value),
      }[select.value];
    },
  };
}
