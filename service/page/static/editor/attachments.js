/**
 * The files of a model's traces. The editor holds `{"attached": name}` in place of a file's
 * contents, so that its JSON stays readable and a link carries no measurements.
 */

import { childPointer, isContainer } from "../pointer.js";
import { Problem } from "../problems.js";

const files = new Map();

/** Keep a trace's `fields`, and give their name. Two different files never share one. */
export function attach(fileName, fields) {
  const differs = (other) => other && (other.text ?? other.file) !== (fields.text ?? fields.file);
  let name = fileName;
  for (let copy = 2; differs(files.get(name)); copy++) name = `${fileName} (${copy})`;
  files.set(name, fields);
  return name;
}

/** A request as the server takes it. */
export function withFiles(value, pointer = "") {
  if (!isContainer(value)) return value;
  if (pointer.endsWith("/trace")) return withContents(value, pointer);
  const resolve = (item, key) =>
    isContainer(item) ? withFiles(item, childPointer(pointer, key)) : item;
  if (Array.isArray(value)) return value.map(resolve);
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, resolve(item, key)]));
}

function withContents({ attached, ...trace }, pointer) {
  if (files.has(attached)) return { ...trace, ...files.get(attached) };
  if (trace.values ?? trace.text ?? trace.file) return trace;
  const detail = attached
    ? `A link does not carry a trace's file. Choose ${attached} in the form.`
    : "Choose the file of this trace.";
  throw Problem.at(pointer, detail, "A file is missing");
}
