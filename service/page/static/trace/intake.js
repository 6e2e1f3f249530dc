/** The ways in which a trace comes to the page: chosen, dropped, pasted, or the example. */

// This module imports nothing and has its own script tag, so it listens while the rest still loads.

const EXAMPLE = "uplink.csv";
const PASTED = "Pasted values";

const picker = document.getElementById("trace-file");
const pasted = document.getElementById("trace-text");

let waiting = null;
let open = (file) => {
  waiting = file;
};

/** Call `listener(file)` with each File, starting with one that came earlier. */
export function watchIntake(listener) {
  open = listener;
  if (waiting) open(waiting);
}

const openText = (text) => text.trim() && open(new File([text], PASTED));

document.getElementById("choose-file").addEventListener("click", () => picker.click());
picker.addEventListener("change", () => {
  if (picker.files.length) open(picker.files[0]);
  // Otherwise choosing the same file again would fire no event.
  picker.value = "";
});
document.getElementById("use-example").addEventListener("click", async () => {
  open(new File([await (await fetch(`static/${EXAMPLE}`)).blob()], EXAMPLE));
});
pasted.form.addEventListener("submit", (event) => {
  event.preventDefault();
  openText(pasted.value);
});

addEventListener("paste", (event) => {
  const isTyping =
    event.target.matches?.("input, textarea") && (event.target !== pasted || pasted.value);
  if (isTyping || !document.getElementById("model-view").hidden) return;
  event.preventDefault();
  const { files } = event.clipboardData;
  // A spreadsheet offers its cells both as text and as a picture.
  const text = event.clipboardData.getData("text/plain");
  const file = [...files].find(({ type }) => !type.startsWith("image/"));
  if (file) open(file);
  else openText(text);
});

const hasFile = (event) => event.dataTransfer.types.includes("Files");
const highlight = (isOn) => document.body.classList.toggle("dragging", isOn);
addEventListener("dragover", (event) => {
  if (!hasFile(event)) return;
  event.preventDefault();
  highlight(true);
});
addEventListener("dragleave", (event) => event.relatedTarget || highlight(false));
addEventListener("drop", (event) => {
  highlight(false);
  if (!hasFile(event)) return;
  event.preventDefault();
  open(event.dataTransfer.files[0]);
});
