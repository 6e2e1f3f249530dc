/** JSON as text: a layout that keeps a matrix readable, and where each value stands. */

import { childPointer, isContainer } from "../pointer.js";

const LINE_WIDTH = 44;
const SPACE = /[ \t\r\n]*/y;
// biome-ignore lint/suspicious/noControlCharactersInRegex: JSON forbids them in a string.
const STRING = /"(?:[^"\\\x00-\x1f]|\\["\\/bfnrt]|\\u[\da-fA-F]{4})*"/y;
const LITERAL = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][-+]?\d+)?|true|false|null/y;

/** Indented JSON in which a list of numbers, or a short list or object, takes one line. */
export function layOut(value, indent = "") {
  if (!isContainer(value)) return JSON.stringify(value);
  const isList = Array.isArray(value);
  const [open, close] = isList ? "[]" : "{}";
  const inner = `${indent}  `;
  const parts = Object.entries(value).map(
    ([key, item]) => (isList ? "" : `${JSON.stringify(key)}: `) + layOut(item, inner),
  );
  const line = open + parts.join(", ") + close;
  const isFlat = !Object.values(value).some(isContainer);
  const isRow = isList && value.every((item) => typeof item === "number");
  if (isRow || (isFlat && inner.length + line.length <= LINE_WIDTH)) return line;
  return `${open}\n${inner}${parts.join(`,\n${inner}`)}\n${indent}${close}`;
}

/**
 * A map from each value's pointer to its [start, end] in `text`. Faulty text throws a SyntaxError
 * with an `offset`. JSON.parse gives none, and takes a repeated field or 1e999 in silence.
 */
export function locate(text) {
  const spans = new Map();
  let offset = 0;

  function take(pattern) {
    pattern.lastIndex = offset;
    const token = pattern.exec(text)?.[0];
    offset += token?.length ?? 0;
    return token;
  }

  function next(pattern) {
    take(SPACE);
    return take(pattern);
  }

  function fail(message, at = offset) {
    throw Object.assign(new SyntaxError(message), { offset: at });
  }

  function items(readItem, close, name) {
    if (next(close)) return;
    let index = 0;
    do readItem(index++);
    while (next(/,/y));
    if (!next(close)) fail(`Expected a comma or ${name}`);
  }

  function member(pointer) {
    const key = next(STRING) ?? fail("Expected a field name in double quotes");
    const child = childPointer(pointer, JSON.parse(key));
    if (spans.has(child)) fail(`The field ${key} is given a second time`, offset - key.length);
    if (!next(/:/y)) fail("Expected a colon");
    value(child);
  }

  function value(pointer) {
    take(SPACE);
    const start = offset;
    if (take(/\{/y)) items(() => member(pointer), /\}/y, "}");
    else if (take(/\[/y)) items((index) => value(childPointer(pointer, index)), /\]/y, "]");
    else if (!take(STRING) && !take(LITERAL)) fail("Expected a value");
    else if (Math.abs(text.slice(start, offset)) === Infinity)
      fail("The number is too large", start);
    spans.set(pointer, [start, offset]);
  }

  value("");
  if (next(/$/y) === undefined) fail("Expected the end of the text");
  return spans;
}
