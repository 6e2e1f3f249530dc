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

const keyOf = ({ pointer }) => pointer.split("/")[2];

export const isQuestion = (error) => Boolean(traceOption(keyOf(error)));

export function previewTable(preview) {
  if (!preview?.rows.length) return null;
  return element(
    "div",
    { class: "preview" },
    table("The file's first rows", preview.columns, preview.rows),
  );
}

function usualReplies(key, kind) {
  if (key === "unit")
    return kind === "rate"
      ? ["bit/s", "Mbit/s", "B/s", "W", "kW"]
      : ["bytes", "bits", "packets", "requests", "kWh"];
  if (key !== "interval") return [];
  return kind === "events"
    ? ["10 ms", "100 ms", "1 s", "1 min"]
    : ["1 s", "1 min", "5 min", "15 min", "1 h", "1 d"];
}

/** The last reply, or the button, gives `apply` the replies by option. */
export function questionsForm(errors, trace, apply) {
  const replies = {};
  const questions = errors.filter(isQuestion);
  const badCells = errors.filter((error) => !isQuestion(error));
  const prompts = questions.map((question) => {
    const key = keyOf(question);
    const title = element(
      "h3",
      { id: newId() },
      key === "interval" && trace.kind === "events"
        ? BINNING
        : (HEADINGS[key] ?? `${traceOption(key).label}?`),
    );
    const prompt = element(
      "div",
      { class: "prompt", tabindex: -1, role: "group", "aria-labelledby": title.id },
      title,
    );
    function reply(value, isFinal) {
      replies[key] = value;
      for (const button of prompt.querySelectorAll("[aria-pressed]"))
        button.ariaPressed = button.value === value;
      if (!isFinal) return;
      const open = questions.findIndex((each) => !replies[keyOf(each)]);
      if (open < 0) apply(replies);
      else prompts[open].focus();
    }
    const isWrong = key in trace && trace[key] !== undefined && !question.choices;
    // The rest of the message lists for the API what the buttons show.
    const why = question.choices ? question.detail.replace(/(^| )Give .*/s, "") : question.detail;
    const controls = question.choices
      ? chooser(key, question.choices, reply)
      : typedReply(key, trace, reply);
    if (isWrong) markField(controls, question.detail, controls.querySelector("input"));
    const listed =
      key === "bad_cells"
        ? element(
            "ul",
            { tabindex: 0 },
            badCells.map(({ detail }) => element("li", {}, detail)),
          )
        : null;
    prompt.append(...[listed ?? (!isWrong && why && hint(why)), controls].filter(Boolean));
    return prompt;
  });
  function onsubmit(event) {
    event.preventDefault();
    for (const select of event.target.querySelectorAll("select"))
      replies[select.name] ??= select.value;
    apply(replies);
  }
  const needsButton = prompts.length > 1 || prompts[0].querySelector("input, select");
  return element(
    "form",
    { class: "questions", onsubmit },
    prompts,
    needsButton && element("button", {}, "Read the file"),
  );
}

const replyButton = (value, reply, ...text) =>
  element(
    "button",
    { type: "button", value, "aria-pressed": "false", onclick: () => reply(value, true) },
    text,
  );

function chooser(key, choices, reply) {
  if (choices.length > MOST_BUTTONS) {
    const select = element("select", {
      name: key,
      "aria-label": traceOption(key).label,
      onchange: () => reply(select.value),
    });
    return element(
      "div",
      { class: "field" },
      setOptions(
        select,
        choices.map((value) => [value, value]),
      ),
    );
  }
  const buttons = choices.map((value) => {
    const [name, explanation] = describeChoice(key, value);
    return replyButton(
      value,
      reply,
      element("strong", {}, name),
      explanation && element("span", {}, ` ${explanation}`),
    );
  });
  return element("div", { class: "choices" }, buttons);
}

function typedReply(key, trace, reply) {
  const usual = usualReplies(key, trace.kind);
  const input = element("input", {
    value: trace[key],
    placeholder: usual.length > 0 ? "other" : null,
    "aria-label": traceOption(key).label,
    autocapitalize: "off",
    oninput: () => reply(input.value.trim()),
  });
  const buttons = usual.map((text) => replyButton(text, reply, text));
  return element("div", { class: "replies" }, buttons, element("div", { class: "field" }, input));
}
