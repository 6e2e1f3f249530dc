/** A text area over a hidden copy of its text. The copy gives it its height and carries the marks. */

import { element } from "../dom.js";
import { nearest } from "../pointer.js";
import { clearMarks, markField, Problem } from "../problems.js";
import { layOut, locate } from "./json-text.js";

const input = document.getElementById("json-text");
const mirror = document.getElementById("json-mirror");

export class JsonEditor {
  constructor(onInput) {
    // Firefox puts back the text from before a reload.
    this.text = "";
    input.addEventListener("input", () => {
      clearMarks(input.parentElement);
      reflect();
      onInput();
    });
    // A message covers the lines under its value.
    input.addEventListener("pointerdown", () => clearMarks(input.parentElement));
  }

  get isEmpty() {
    return input.value.trim() === "";
  }

  get text() {
    return input.value;
  }

  set text(text) {
    input.value = text;
    reflect();
  }

  /** Fields that are undefined are left out. */
  write(value) {
    this.text = layOut(JSON.parse(JSON.stringify(value)));
  }

  read() {
    const { fault } = scan();
    if (fault) throw Problem.at("", fault.detail, "This is not valid JSON");
    return JSON.parse(input.value);
  }

  /** Highlight the value at `pointer`, with a message under it. There is room for one at a time. */
  mark(pointer, detail, moveView) {
    if (mirror.querySelector("mark")) return null;
    const [start, end] = findSpan(pointer);
    const text = `${input.value}\n`;
    const highlight = element("mark", {}, text.slice(start, end));
    mirror.replaceChildren(text.slice(0, start), highlight, text.slice(end));
    markField(input.parentElement, detail, input);
    const message = input.parentElement.lastElementChild;
    message.style.top = `${highlight.offsetTop + highlight.offsetHeight}px`;
    if (moveView) {
      input.setSelectionRange(start, start);
      message.scrollIntoView({ block: "nearest" });
    }
    return input;
  }
}

function reflect() {
  mirror.textContent = `${input.value}\n`;
}

let scanned = {};

/** The `spans` of the text's values, or the `fault` at which it stops being JSON. */
function scan() {
  const text = input.value;
  if (scanned.text === text) return scanned;
  try {
    scanned = { text, spans: locate(text) };
  } catch ({ message, offset = 0 }) {
    const line = text.slice(0, offset).split("\n").length;
    scanned = { text, fault: { offset, detail: `${message} on line ${line}.` } };
  }
  return scanned;
}

function findSpan(pointer) {
  const { spans, fault } = scan();
  if (fault) return [fault.offset, fault.offset + 1];
  const inText = spans.has("/model") ? pointer : pointer.replace(/^\/model/, "");
  return nearest(inText, (at) => spans.get(at));
}
