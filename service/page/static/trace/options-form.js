/** Options of a trace, to read its file another way. */

import { element } from "../dom.js";
import { drawLeaf } from "../editor/text-fields.js";
import { TRACE_OPTIONS } from "./options.js";

/** `offered` has the choices that the server gave for some options. `apply` takes the changes. */
export function optionsForm(trace, offered, apply, isShown) {
  const changes = {};
  const keyOf = (pointer) => pointer.split("/")[2];
  const form = {
    get: (pointer) => trace[keyOf(pointer)],
    set(pointer, value) {
      changes[keyOf(pointer)] = value;
    },
  };
  const fields = TRACE_OPTIONS.filter(({ key }) => isShown(key)).map((spec) => {
    const words = spec.kind === "text" && offered?.[spec.key];
    const names = words && Object.fromEntries(words.map((word) => [word, word]));
    return drawLeaf(
      form,
      words ? { ...spec, kind: "word", words, names } : spec,
      `/trace/${spec.key}`,
    );
  });
  function onsubmit(event) {
    event.preventDefault();
    apply(changes);
  }
  return element(
    "form",
    { class: "fields", onsubmit },
    fields,
    element("button", {}, "Read again"),
  );
}
