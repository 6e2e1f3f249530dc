/** Joins the examples, the editor and a panel for each operation. */

import { getJson } from "./api.js";
import { element } from "./dom.js";
import { Editor } from "./editor/editor.js";
import { attachmentsIn } from "./files.js";
import { linkTo } from "./links.js";
import { delay } from "./operations/delay.js";
import { dimension } from "./operations/dimension.js";
import { output } from "./operations/output.js";
import { passage } from "./operations/passage.js";
import { sensitivity } from "./operations/sensitivity.js";
import { solve } from "./operations/solve.js";
import { sweep } from "./operations/sweep.js";
import { transient } from "./operations/transient.js";
import { PanelGroup } from "./panels/panel-group.js";

const OPERATIONS = {
  solve,
  size: dimension,
  sweep,
  sensitivity,
  delay,
  passage,
  transient,
  output,
};
const OWN_MODEL = "It lasts as long as this tab. To keep it for longer, use Copy link.";
const USUAL_EXAMPLE = "multiplexer";

const chooser = document.getElementById("example");
const description = document.getElementById("example-description");

export class ModelView {
  #editor = new Editor();
  #panels;
  #examples = null;
  /** The entry in the list of examples, while the editor holds that example unchanged. */
  #example = null;
  #exampleText = null;
  #isTouched = false;
  /** Counts the models shown, so that an example that arrives late replaces no later one. */
  #loads = 0;

  constructor(navigation) {
    const tabs = document.getElementById("operation-tabs");
    this.#panels = new PanelGroup(tabs, OPERATIONS, this.#editor, (panel) => this.#link(panel));
    this.#editor.addEventListener("run", () => this.#panels.current.run());
    this.#editor.addEventListener("edit", () => {
      this.#isTouched = true;
      this.#loads++;
      this.#showExampleName();
      navigation.edited("model");
    });
    const answers = document.getElementById("answers");
    for (const type of ["input", "submit"])
      answers.addEventListener(type, () => {
        this.#isTouched = true;
      });
    document.querySelector(".skip").addEventListener("click", (event) => {
      event.preventDefault();
      answers.focus();
    });
    chooser.addEventListener("change", () => {
      const name = chooser.value;
      this.#loadExample(name, () => navigation.begin("model", name)).catch((error) => {
        this.#showExampleName();
        this.fail(error);
      });
    });
  }

  get workName() {
    return this.#isTouched ? "Your model" : null;
  }

  /** They are fetched once, unless that fails. */
  listExamples() {
    this.#examples ??= getJson("v1/examples").then(
      (examples) => {
        chooser.append(
          ...examples.map(({ name, title }) => element("option", { value: name }, title)),
        );
        this.#showExampleName();
        return examples;
      },
      (error) => {
        this.#examples = null;
        throw error;
      },
    );
    return this.#examples;
  }

  /** Any name but an example's gives the usual example. */
  async openAddress(name) {
    const isKnown = (await this.listExamples()).some((example) => example.name === name);
    await this.#loadExample(isKnown ? name : USUAL_EXAMPLE);
  }

  /** Show a `request`, with the tab of an `operation` and the values of its `controls`. */
  openLink({ request, operation = "solve", controls = {} }, example = null) {
    this.#loads++;
    this.#editor.load(request);
    [this.#example, this.#exampleText, this.#isTouched] = [example, this.#editor.text, !example];
    this.#showExampleName();
    this.#panels.restore({ current: operation, panels: { [operation]: { controls } } });
  }

  snapshot() {
    return {
      editor: this.#editor.snapshot(),
      panels: this.#panels.snapshot(),
      example: this.#example,
      exampleText: this.#exampleText,
      isTouched: this.#isTouched,
    };
  }

  restore({ editor, panels, example, exampleText, isTouched }) {
    this.#loads++;
    this.#editor.restore(editor);
    [this.#example, this.#exampleText, this.#isTouched] = [example, exampleText, isTouched];
    this.#showExampleName();
    if (this.#editor.isEmpty) this.resume().catch((error) => this.fail(error));
    else this.#panels.restore(panels);
  }

  /** Ask again, now that there is a key. A model typed while it was missing is kept. */
  resume() {
    if (this.#editor.isEmpty) return this.openAddress(location.hash.slice(1));
    return this.#panels.current.run();
  }

  fail(error) {
    this.#panels.current.fail(error);
  }

  async #loadExample(name, onArrival) {
    const load = ++this.#loads;
    const request = await getJson(`v1/examples/${name}`);
    const example = (await this.listExamples()).find((each) => each.name === name);
    if (load !== this.#loads) return;
    onArrival?.();
    this.openLink({ request }, example);
  }

  #showExampleName() {
    const example = this.#editor.text === this.#exampleText ? this.#example : null;
    chooser.value = example?.name ?? "";
    description.textContent = example?.description ?? OWN_MODEL;
  }

  async #link({ name, controls }) {
    const request = this.#editor.read();
    const address = await linkTo({ model: { request, operation: name, controls } });
    const hasFiles = attachmentsIn(request).length > 0;
    return [address, hasFiles ? "A trace's file is not in the link: send it along." : ""];
  }
}
