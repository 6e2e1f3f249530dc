/** The questions about a file that could be read in two ways, and the form to change an answer. */

import { element, field, hint, newId, setOptions } from "../dom.js";
import { markField } from "../problems.js";
import { TRACE_OPTIONS } from "./options.js";

const MOST_BUTTONS = 6;
const LONGEST_LINE = 200;
const RATE_UNITS = ["bit/s", "Mbit/s", "B/s", "W", "kW"];
const AMOUNT_UNITS = ["bytes", "bits", "packets", "requests", "kWh"];

const BINNING = {
  question: "Over what length of time should arrivals be summed?",
  why: "Bursts that are shorter will not show, so choose less than the buffer that you have in mind.",
  usual: ["10 ms", "100 ms", "1 s", "1 min"],
};
const INTERVAL = { usual: ["1 s", "1 min", "5 min", "15 min", "1 h", "1 d"] };

function prompt(question, ...children) {
  const title = element("h3", { id: newId() }, question);
  const attributes = { class: "prompt", tabindex: -1, role: "group", "aria-labelledby": title.id };
  return element("div", attributes, title, children);
}

/**
 * The question that a refusal at the option `key` puts. `options` are those given so far, and
 * `answer(key, value)` takes the reply.
 */
export function optionPrompt(key, { errors: [{ detail }], choices }, options, answer) {
  const reply = (value) => answer(key, value);
  // The rest of the message spells out for the API what the buttons show.
  const why = detail.replace(new RegExp(` Give ${key}\\b.*`, "s"), "");
  const { question } = TRACE_OPTIONS[key];
  if (choices) {
    const isSelfEvident = key === "kind" && choices.length > 2;
    return prompt(question, !isSelfEvident && hint(why), chooser(key, choices, reply));
  }
  const asked = key !== "interval" ? {} : options.kind === "events" ? BINNING : INTERVAL;
  const usual = key === "unit" ? unitsFor(options.kind) : (asked.usual ?? []);
  const form = typedReply(key, usual, options[key], reply);
  if (key in options || key !== "interval") markField(form, detail, form.elements[key]);
  return prompt(asked.question ?? question, !(key in options) && hint(asked.why ?? why), form);
}

/** A trace can be sized without a unit, so this question holds nothing up. */
export function unitPrompt(kind, answer) {
  return prompt(
    TRACE_OPTIONS.unit.question,
    hint("The file does not say. Until you do, figures are in the file's own numbers."),
    typedReply("unit", unitsFor(kind), "", (value) => answer("unit", value)),
  );
}

/** `text` is the line that has a bad cell. */
export function linePrompt({ line, errors: [{ detail }] }, text, leaveOut) {
  return prompt(
    `Leave out line ${line}?`,
    hint(detail),
    element("pre", { class: "excerpt" }, text.slice(0, LONGEST_LINE)),
    element("div", { class: "replies" }, element("button", { onclick: leaveOut }, "Leave it out")),
  );
}

const unitsFor = (kind) => (kind === "rate" ? RATE_UNITS : AMOUNT_UNITS);

function chooser(key, choices, reply) {
  if (choices.length > MOST_BUTTONS) {
    const select = setOptions(
      element("select"),
      choices.map((value) => [value, value]),
    );
    return replyForm(() => reply(select.value), field(TRACE_OPTIONS[key].label, select));
  }
  const buttons = choices.map((value) => {
    const [name, explanation] = TRACE_OPTIONS[key].choices?.[value] ?? [value];
    const parts = [
      element("strong", {}, name),
      explanation && element("span", {}, ` ${explanation}`),
    ];
    return element("button", { onclick: () => reply(value) }, parts);
  });
  return element("div", { class: "choices" }, buttons);
}

function typedReply(key, usual, value, reply) {
  const label = TRACE_OPTIONS[key].label;
  const placeholder = usual.length ? "other" : null;
  const input = element("input", {
    name: key,
    value,
    placeholder,
    "aria-label": label,
    autocapitalize: "off",
  });
  return replyForm(
    () => reply(input.value),
    ...usual.map((text) => element("button", { type: "button", onclick: () => reply(text) }, text)),
    element("div", { class: "field" }, input),
  );
}

function replyForm(submit, ...controls) {
  const onsubmit = (event) => {
    event.preventDefault();
    submit();
  };
  return element("form", { class: "replies", onsubmit }, controls, element("button", {}, "OK"));
}

/** Every option at once. `offered` has the choices that the server gave for some of them. */
export function optionsForm(options, offered, apply) {
  const fields = Object.entries(TRACE_OPTIONS).map(([key, { label, choices }]) => {
    const pairs = choices
      ? Object.entries(choices).map(([value, [name]]) => [value, name])
      : offered[key]?.map((value) => [value, value]);
    const control = pairs
      ? setOptions(
          element("select", { name: key }),
          [["", "From the file"], ...pairs],
          options[key],
        )
      : element("input", { name: key, value: options[key], placeholder: "from the file" });
    return field(label, control);
  });
  const onsubmit = (event) => {
    event.preventDefault();
    apply(Object.fromEntries(new FormData(event.target)));
  };
  return element(
    "form",
    { class: "fields", onsubmit },
    fields,
    element("button", {}, "Read again"),
  );
}
