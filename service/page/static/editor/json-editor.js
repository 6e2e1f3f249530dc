/** A text area over a hidden copy of its text. The copy gives it its height and carries the marks. */

import { element } from "../dom.js";
import { nearest } from "../pointer.js";
import { clearMarks, markField, Problem } from "../problems.js";
import { layOut, locate } from "./json-text.js";

const input = document.getElementById("json-text");
const mirror = document.getElementById("json-mirror");

export class JsonEditor {
  constructor(onInput) {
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

  write(value) {
    input.value = layOut(value);
    reflect();
  }

  read() {
    try {
      return JSON.parse(input.value);
    } catch {
      throw Problem.at("", findSpan("").detail, "This is not valid JSON");
    }
  }

  /** Highlight the value at `pointer`, with a message under it. There is room for one at a time. */
  mark(pointer, detail) {
    if (mirror.querySelector("mark")) return null;
    const [start, end] = findSpan(pointer).span;
    const text = `${input.value}\n`;
    const highlight = element("mark", {}, text.slice(start, end));
    mirror.replaceChildren(text.slice(0, start), highlight, text.slice(end));
    markField(input.parentElement, detail, input);
    const message = input.parentElement.lastElementChild;
    message.style.top = `${highlight.offsetTop + highlight.offsetHeight}px`;
    input.setSelectionRange(start, start);
    message.scrollIntoView({ block: "nearest" });
    return input;
  }
}

function reflect() {
  mirror.textContent = `${input.value}\n`;
}

/** Where `pointer` leads, or where the text stops being JSON and why. */
function findSpan(pointer) {
  try {
    const spans = locate(input.value);
    const inText = spans.has("/model") ? pointer : pointer.replace(/^\/model/, "");
    return { span: nearest(inText, (at) => spans.get(at)) };
  } catch ({ message, offset = 0 }) {
    const line = input.value.slice(0, offset).split("\n").length;
    return { span: [offset, offset + 1], detail: `${message} on line ${line}.` };
  }
}
