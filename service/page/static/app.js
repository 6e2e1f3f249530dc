/** Joins the examples, the editor and the three questions. */

import { onKeyChange } from "./access.js";
import { getJson } from "./api.js";
import { setOptions } from "./dom.js";
import { Editor } from "./editor/editor.js";
import { Question } from "./questions/question.js";
import { sizing } from "./questions/sizing.js";
import { solving } from "./questions/solving.js";
import { sweeping } from "./questions/sweeping.js";
import { showTab, watchTabs } from "./tabs.js";

const chooser = document.getElementById("example");
const editor = new Editor();
const questions = {
  solve: new Question("solve", solving, editor),
  size: new Question("size", sizing, editor),
  sweep: new Question("sweep", sweeping, editor),
};
let current = questions.solve;
let examples = [];

const exampleAt = (hash) => examples.find(({ name }) => `#${name}` === hash);

function open(tab) {
  showTab(tab);
  current = questions[tab.getAttribute("aria-controls")];
}

/** Load the example that the address names (`/#name`), or else the usual one, and solve it. */
async function loadExample() {
  const example = exampleAt(location.hash) ?? exampleAt("#multiplexer");
  chooser.value = example.name;
  const request = await getJson(`v1/examples/${example.name}`);
  if (chooser.value !== example.name) return;
  document.getElementById("example-description").textContent = example.description ?? "";
  editor.load(request);
  for (const question of Object.values(questions)) question.reset();
  open(document.getElementById("solve-tab"));
  await current.run();
}

async function start() {
  examples = await getJson("v1/examples");
  setOptions(
    chooser,
    examples.map(({ name, title }) => [name, title]),
  );
  // A model typed while the key was still missing is kept.
  await (editor.isEmpty ? loadExample() : current.run());
}

const report = (error) => current.fail(error);

watchTabs(document.getElementById("question-tabs"), open);
open(document.getElementById("solve-tab"));
editor.addEventListener("run", () => current.run());
chooser.addEventListener("change", () => {
  history.replaceState(null, "", `#${chooser.value}`);
  loadExample().catch(report);
});
addEventListener("hashchange", () => {
  if (exampleAt(location.hash)) loadExample().catch(report);
});
onKeyChange(() => start().catch(report));
start().catch(report);
