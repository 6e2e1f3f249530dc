/** A trace in a form: its file, and the options that say how that file is read. */

import { element, hint } from "../dom.js";
import { attach } from "../files.js";
import { childPointer } from "../pointer.js";
import { clearMarks, markField } from "../problems.js";
import { describeOptions, optionsOf, TRACE_OPTIONS } from "../trace/options.js";
import { drawLeaf } from "./text-fields.js";

export function drawTrace(form, { label, isOptional }, pointer) {
  const root = element("div", { class: "fields", "data-pointer": pointer, "data-label": label });
  const noun = label === "Trace" ? "File" : label;
  const picker = element("input", { type: "file", "aria-label": noun, hidden: true });
  const button = element("button", { type: "button", onclick: () => picker.click() });
  function onRemove() {
    form.set(pointer, undefined);
    show();
    button.focus();
  }
  const remove = element(
    "button",
    {
      type: "button",
      class: "quiet",
      "aria-label": `Remove the ${noun.toLowerCase()}`,
      onclick: onRemove,
    },
    "Remove",
  );
  const holder = element("div", { class: "field file" }, button, " ", remove, picker);
  const options = element("div", { class: "fields" });
  const folded = element("details", {}, element("summary", {}, "How to read it"), options);

  function show(offer) {
    const trace = form.get(pointer) ?? {};
    const held = trace.attached ?? ((trace.values ?? trace.text ?? trace.file) && "in the JSON");
    button.textContent = held ? `${noun}: ${held}` : `Choose a ${noun.toLowerCase()}`;
    remove.hidden = !(isOptional && held);
    folded.hidden = isOptional && !held;
    // Options that have a value stay in sight.
    const draw = (hasValue) =>
      TRACE_OPTIONS.filter(({ key }) => (trace[key] !== undefined) === hasValue).map((spec) =>
        drawLeaf(form, spec, childPointer(pointer, spec.key)),
      );
    options.replaceChildren(...(folded.hidden ? [] : draw(false)));
    root.replaceChildren(holder, ...(offer ? [offer] : []), ...draw(true), folded);
  }

  /** Options belong to one file's contents. Another file gets them only if the user says so. */
  function offerToReuse(earlier) {
    if (Object.keys(earlier).length === 0) return null;
    function onclick() {
      form.set(pointer, { ...form.get(pointer), ...earlier });
      show();
      button.focus();
    }
    return hint(
      `The file before was read with ${describeOptions(earlier)}. `,
      element("button", { type: "button", class: "quiet", onclick }, "Read this one the same way"),
    );
  }

  picker.addEventListener("change", async () => {
    const [file] = picker.files;
    picker.value = "";
    if (!file) return;
    clearMarks(root);
    button.textContent = `Opening ${file.name}…`;
    root.ariaBusy = "true";
    try {
      const attached = await attach(file);
      const before = form.get(pointer) ?? {};
      const hadNoFile = Object.keys(before).length === Object.keys(optionsOf(before)).length;
      const keeps = hadNoFile || before.fingerprint === attached.fingerprint;
      form.set(pointer, { ...attached, ...(keeps && optionsOf(before)) });
      show(!keeps && offerToReuse(optionsOf(before)));
    } catch (error) {
      show();
      markField(holder, error.message);
    } finally {
      root.ariaBusy = null;
    }
  });
  show();
  return root;
}
