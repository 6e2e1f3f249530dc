/** Joins the examples, the editor and a panel for each operation. */

import { getJson } from "./api.js";
import { element } from "./dom.js";
import { Editor } from "./editor/editor.js";
import { delay } from "./operations/delay.js";
import { dimension } from "./operations/dimension.js";
import { output } from "./operations/output.js";
import { Panel } from "./operations/panel.js";
import { passage } from "./operations/passage.js";
import { solve } from "./operations/solve.js";
import { sweep } from "./operations/sweep.js";
import { transient } from "./operations/transient.js";
import { showTab, watchTabs } from "./tabs.js";

const OPERATIONS = { solve, size: dimension, sweep, delay, passage, transient, output };
const USUAL_EXAMPLE = "multiplexer";

const chooser = document.getElementById("example");
const description = document.getElementById("example-description");

export class ModelView {
  #editor = new Editor();
  #panels = new Map();
  #current;
  #examples = null;

  constructor() {
    for (const [name, define] of Object.entries(OPERATIONS))
      this.#panels.set(name, new Panel(name, define, this.#editor));
    watchTabs(document.getElementById("operation-tabs"), (tab) =>
      this.#open(tab.getAttribute("aria-controls")),
    );
    this.#open("solve");
    this.#editor.addEventListener("run", () => this.#current.run());
    chooser.addEventListener("change", () => {
      history.replaceState(null, "", `#${chooser.value}`);
      this.#loadExample(chooser.value).catch((error) => this.fail(error));
    });
  }

  /** They are fetched once, unless that fails. */
  listExamples() {
    this.#examples ??= getJson("v1/examples").then((examples) => {
      chooser.append(
        ...examples.map(({ name, title }) => element("option", { value: name }, title)),
      );
      return examples;
    });
    this.#examples.catch(() => (this.#examples = null));
    return this.#examples;
  }

  /** Any other name keeps the model that is there, or else gives the usual example. */
  async showExample(name) {
    const isKnown = (await this.listExamples()).some((example) => example.name === name);
    if (this.#editor.isEmpty) await this.#loadExample(isKnown ? name : USUAL_EXAMPLE);
    else if (isKnown && name !== chooser.value) await this.#loadExample(name);
  }

  /** Show a `request`, with the tab of an `operation` and the values of its `controls`. */
  load({ request, operation = "solve", controls = {} }, example = null) {
    chooser.value = example?.name ?? "";
    description.textContent = example?.description ?? "";
    this.#editor.load(request);
    for (const panel of this.#panels.values()) panel.reset();
    this.#open(operation);
    this.#current.setControls(controls);
    this.#current.run();
  }

  /** Ask again, now that there is a key. A model typed while it was missing is kept. */
  resume(exampleName) {
    return this.#editor.isEmpty ? this.showExample(exampleName) : this.#current.run();
  }

  fail(error) {
    this.#current.fail(error);
  }

  async #loadExample(name) {
    chooser.value = name;
    const request = await getJson(`v1/examples/${name}`);
    const example = (await this.listExamples()).find((each) => each.name === name);
    if (chooser.value === name) this.load({ request }, example);
  }

  #open(name) {
    showTab(document.getElementById(`${name}-tab`));
    this.#current = this.#panels.get(name);
  }
}
