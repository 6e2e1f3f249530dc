/** All the questions that a file leaves open, and its first rows to answer them by. */

import { element, hint, newId, setOptions, table } from "../dom.js";
import { markField } from "../problems.js";
import { describeChoice, traceOption } from "./options.js";

const MOST_BUTTONS = 6;
const HEADINGS = {
  column: "Which column holds the values?",
  series: "Which series do you mean?",
  kind: "What is each value in the file?",
  unit: "What unit are the values in?",
  interval: "How much time does each value cover?",
  time_column: "Which column holds the times?",
  sheet: "Which sheet holds the values?",
  date_order: "Does the day or the month come first in the dates?",
  bad_cells: "Leave out the rows that cannot be read?",
};
const BINNING = "Over what length of time should arrivals be summed?";
const RATE_UNITS = ["bit/s", "Mbit/s", "B/s", "W", "kW"];
const AMOUNT_UNITS = ["bytes", "bits", "packets", "requests", "kWh"];
const BINS = ["10 ms", "100 ms", "1 s", "1 min"];
const INTERVALS = ["1 s", "1 min", "5 min", "15 min", "1 h", "1 d"];

const keyOf = ({ pointer }) => pointer.split("/")[2];

export const isQuestion = (error) => Boolean(traceOption(keyOf(error)));

export function previewTable(preview) {
  if (!preview?.rows.length) return null;
  const rows = table("The file's first rows", preview.columns, preview.rows);
  return element("div", { class: "preview" }, rows);
}

/** The last reply, or the button, gives `apply` the replies by option. */
export function questionsForm(errors, trace, apply) {
  const replies = {};
  const badCells = errors.filter((error) => !isQuestion(error));
  // Nobody is asked to leave out cells unseen. They are listed once the column is chosen.
  const isPremature = (error) =>
    keyOf(error) === "bad_cells" && badCells.length === 0 && errors.length > 1;
  const questions = errors.filter((error) => isQuestion(error) && !isPremature(error));
  const prompts = questions.map((question) => prompt(question, trace, badCells, reply));
  const among = ["series", "column"].map((key) =>
    questions.findIndex((each) => keyOf(each) === key && each.choices),
  );
  prompts[among.find((index) => index >= 0)]?.element.append(
    hint("To rank them all, or to size a store, leave this open."),
  );

  /** A typed reply is not final, as more may be typed. */
  function reply(key, value, isFinal) {
    replies[key] = value;
    for (const each of prompts) each.update(replies);
    if (!isFinal) return;
    const open = questions.findIndex((each) => !replies[keyOf(each)]);
    if (open < 0) apply(replies);
    else prompts[open].element.focus();
  }

  function onsubmit(event) {
    event.preventDefault();
    apply(replies);
  }

  const form = element(
    "form",
    { class: "questions", onsubmit },
    prompts.map((each) => each.element),
  );
  if (prompts.length > 1 || form.querySelector("input, select"))
    form.append(element("button", {}, "Read the file"));
  return form;
}

/** Gives the `element`, and `update(replies)` to show what has been replied so far. */
function prompt(question, trace, badCells, replyTo) {
  const { detail, choices } = question;
  const key = keyOf(question);
  const reply = (value, isFinal) => replyTo(key, value, isFinal);
  const title = element("h3", { id: newId() });
  const attributes = { class: "prompt", tabindex: -1, role: "group", "aria-labelledby": title.id };
  const root = element("div", attributes, title);
  const usual = element("span", { class: "usual" });
  const isRefused = trace[key] !== undefined && !choices;
  // The rest of the message lists for the API what the buttons show.
  const why = choices ? detail.replace(/(^| )Give .*/s, "") : detail;
  const isSelfEvident = key === "kind" && choices?.length > 2;
  if (key === "bad_cells")
    root.append(
      element(
        "ul",
        { tabindex: 0 },
        badCells.map((cell) => element("li", {}, cell.detail)),
      ),
    );
  else if (why && !isRefused && !isSelfEvident) root.append(hint(why));
  root.append(choices ? chooser(key, choices, reply) : typedReply(key, trace[key], usual, reply));

  if (isRefused) markField(root.querySelector(".replies"), detail, root.querySelector("input"));

  function update(replies) {
    const kind = replies.kind ?? trace.kind;
    const isBinning = key === "interval" && kind === "events";
    title.textContent = isBinning ? BINNING : (HEADINGS[key] ?? `${traceOption(key).label}?`);
    const offered =
      {
        unit: !kind || kind === "rate" ? RATE_UNITS : AMOUNT_UNITS,
        interval: isBinning ? BINS : INTERVALS,
      }[key] ?? [];
    if (usual.textContent !== offered.join(""))
      usual.replaceChildren(...offered.map((text) => replyButton(text, reply, text)));
    for (const button of root.querySelectorAll("[aria-pressed]"))
      button.ariaPressed = button.value === replies[key];
  }
  update({});
  return { element: root, update };
}

const replyButton = (value, reply, ...text) =>
  element(
    "button",
    { type: "button", value, "aria-pressed": "false", onclick: () => reply(value, true) },
    text,
  );

function chooser(key, choices, reply) {
  const all = key === "series" ? [["*", "All, added up"]] : [];
  if (choices.length > MOST_BUTTONS) {
    const select = element("select", {
      "aria-label": traceOption(key).label,
      onchange: () => reply(select.value),
    });
    const pairs = [["", "Choose…"], ...all, ...choices.map((value) => [value, value])];
    return element("div", { class: "field" }, setOptions(select, pairs));
  }
  const buttons = [...choices.map((value) => [value, ...describeChoice(key, value)]), ...all].map(
    ([value, name, explanation]) =>
      replyButton(
        value,
        reply,
        element("strong", {}, name),
        explanation && element("span", {}, ` ${explanation}`),
      ),
  );
  return element("div", { class: "choices" }, buttons);
}

function typedReply(key, value, usual, reply) {
  const input = element("input", {
    value,
    placeholder: ["unit", "interval"].includes(key) ? "other" : null,
    "aria-label": traceOption(key).label,
    autocapitalize: "off",
    oninput: () => reply(input.value.trim()),
  });
  return element("div", { class: "replies" }, usual, element("div", { class: "field" }, input));
}
