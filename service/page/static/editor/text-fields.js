/** Fields that are typed or picked: one control each. `form` has `get(pointer)` and `set`. */

import { checkbox, element, field, setOptions } from "../dom.js";
import { readingsOfList, readNumber, readShare } from "../numbers.js";
import { isContainer } from "../pointer.js";
import { clearMarks } from "../problems.js";
import { inWords } from "../schema/fields.js";

const MOST_ROWS = 8;

const asText = (value) =>
  isContainer(value) && !Array.isArray(value) ? JSON.stringify(value) : String(value);
const writeRow = (value) => [value].flat().map(asText).join(", ");
const writeRows = (rows) => [rows].flat().map(writeRow).join("\n");

/** `read(text, field)` gives every value that the text could mean. */
const TEXT_FORMS = {
  text: { tag: "input", write: asText, read: (text) => [text] },
  number: {
    tag: "input",
    write: asText,
    read: (text, { dimension }) => [(dimension ? readNumber : readShare)(text)],
  },
  numbers: {
    tag: "input",
    write: writeRow,
    read: (text) => readingsOfList(text).map((rows) => rows.flat()),
  },
  matrix: { tag: "textarea", write: writeRows, read: readingsOfList, blank: "a row to a line" },
  names: {
    tag: "textarea",
    write: writeRows,
    read(text) {
      const names = text.split("\n").filter((name) => name.trim());
      return [names.length > 1 ? names : names[0]];
    },
  },
};

export function drawLeaf(form, spec, pointer) {
  return ({ word: drawWord, flag: drawFlag }[spec.kind] ?? drawText)(form, spec, pointer);
}

function drawText(form, spec, pointer) {
  const { tag, read, write, blank } = TEXT_FORMS[spec.kind];
  const input = element(tag, {
    placeholder: spec.blank ?? blank ?? (spec.isRequired ? null : "optional"),
    title: spec.help,
    spellcheck: "false",
    autocomplete: "off",
    autocapitalize: "off",
  });
  const holder = field(spec.label, input, { class: `field ${spec.kind}`, "data-pointer": pointer });
  const readings = () => (input.value.trim() ? read(input.value, spec) : [undefined]);

  function ask() {
    holder.querySelector(".ambiguity")?.remove();
    if (readings().length === 1) return;
    const replies = readings().map((value) => {
      function onclick() {
        input.value = write(value);
        input.dispatchEvent(new Event("input", { bubbles: true }));
        input.focus();
      }
      return element("button", { type: "button", onclick }, write(value));
    });
    const question = "The commas can be read in more than one way. Which do you mean?";
    holder.append(element("div", { class: "ambiguity", role: "status" }, question, replies));
  }

  input.value = write(form.get(pointer) ?? "");
  if (tag === "textarea") input.rows = Math.min(input.value.split("\n").length + 1, MOST_ROWS);
  input.addEventListener("input", () => {
    clearMarks(holder);
    const [value, other] = readings();
    // Text that could mean two lists stays text, which the server refuses.
    form.set(pointer, other ? input.value : value);
    ask();
  });
  ask();
  return holder;
}

/** The first option leaves the field out. */
function drawWord(form, { label, words, names = {}, blank = "Default", help }, pointer) {
  const pairs = words
    .filter((word) => word !== "auto")
    .map((word) => [word, names[word] ?? inWords(String(word))]);
  const select = element("select", { title: help });
  const value = String(form.get(pointer));
  setOptions(select, [["", blank], ...pairs], words.includes(value) ? value : value.toLowerCase());
  select.addEventListener("change", () => form.set(pointer, pairs[select.selectedIndex - 1]?.[0]));
  return field(label, select, { "data-pointer": pointer });
}

function drawFlag(form, { label }, pointer) {
  const box = checkbox(label, Boolean(form.get(pointer)), (on) =>
    form.set(pointer, on || undefined),
  );
  return element("div", { class: "field", "data-pointer": pointer }, box);
}
