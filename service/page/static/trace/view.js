/** Joins the reading of a trace and the panels that ask about it. */

import { linkTo } from "../links.js";
import { PanelGroup } from "../panels/panel-group.js";
import { watchIntake } from "./intake.js";
import { migrateTraceLink } from "./old-links.js";
import { pickSeries } from "./part-choosers.js";
import { rank } from "./rank.js";
import { TraceReading } from "./reading.js";
import { size } from "./size.js";
import { store } from "./store.js";

const ENERGY_OR_WATER = /\b([kMG]?Wh?|m3)\b|m³/;

const root = document.getElementById("trace-questions");

export class TraceView {
  #navigation;
  #reading = new TraceReading();
  #panels;
  /** The tab of a link cannot open until a series is chosen, and opens then. */
  #wantsLink = false;

  /** `onModel(request)` opens a model in the editor. */
  constructor(navigation, onModel) {
    this.#navigation = navigation;
    const openLink = (name, controls) => this.#openSeries(name, controls);
    const operations = {
      link: (controls, panel) => size(controls, { ...panel, onModel }),
      rank: (controls, panel) => rank(controls, { ...panel, openLink }),
      store: (controls, panel) => store(controls, { ...panel, onModel }),
    };
    const tabs = document.getElementById("trace-tabs");
    this.#panels = new PanelGroup(tabs, operations, this.#reading, (panel) => this.#link(panel));
    this.#reading.addEventListener("change", () => this.#offerPanels());
    this.#reading.addEventListener("read", () => {
      navigation.edited("trace");
      if (this.#wantsLink) this.#panels.open("link");
      this.#wantsLink = false;
      this.#panels.current.run();
    });
    document.getElementById("start-again").addEventListener("click", () => {
      navigation.begin("trace");
      this.openAddress();
      document.getElementById("choose-file").focus();
    });
  }

  get workName() {
    return this.#reading.name;
  }

  /** What the user typed in the panels outlasts the file. Their answers do not. */
  watchIntake() {
    watchIntake((file) => {
      const typed = Object.entries(this.#panels.snapshot().panels).map(([name, { controls }]) => [
        name,
        { controls },
      ]);
      this.#navigation.begin("trace");
      this.#reading.open(file);
      this.#panels.restore({ current: "link", panels: Object.fromEntries(typed) }, { ask: false });
    });
  }

  openAddress() {
    this.restore({ reading: {}, panels: { current: "link", panels: {} } });
  }

  openLink(contents) {
    const { reading, operation, controls, answered } = migrateTraceLink(contents);
    const panels = { current: operation, panels: { [operation]: { controls, answered } } };
    this.restore({ reading: { ...reading, isFromLink: true }, panels });
  }

  snapshot() {
    return { reading: this.#reading.snapshot(), panels: this.#panels.snapshot() };
  }

  restore({ reading, panels }) {
    this.#reading.restore(reading);
    this.#panels.restore(panels, { ask: Boolean(reading.summary) && !reading.isFromLink });
  }

  /** Ask again, now that there is a key. */
  resume() {
    return this.#reading.resume();
  }

  fail(error) {
    this.#reading.fail(error);
  }

  #offerPanels() {
    const { summary, names, isReadable } = this.#reading;
    const offered = { link: Boolean(summary), rank: names.length > 1, store: true };
    for (const [name, isOffered] of Object.entries(offered))
      document.getElementById(`${name}-tab`).hidden = !isOffered;
    root.hidden = !isReadable;
    if (!isReadable || offered[this.#panels.current.name]) return;
    this.#wantsLink = !summary;
    const isStore = names.length === 2 && names.every((name) => ENERGY_OR_WATER.test(name));
    this.#panels.open(summary ? "link" : isStore ? "store" : "rank");
  }

  /** Size one series of the ranking, for the same target. Back returns to the ranking. */
  #openSeries(name, ownControls) {
    const { reading, panels } = this.snapshot();
    const link = { controls: { ...panels.panels.rank.controls, ...ownControls } };
    this.#navigation.begin("trace", "trace", { offersUndo: false });
    this.#wantsLink = true;
    this.#panels.restore({ current: "rank", panels: { ...panels.panels, link } }, { ask: false });
    this.#reading.change(pickSeries(reading.trace, this.#reading.names, name));
  }

  async #link(panel) {
    const { controls, answered } = panel.snapshot();
    // An answer may repeat how the trace was read, with the first rows of the file.
    const text = answered && JSON.stringify({ ...JSON.parse(answered.text), trace: undefined });
    const contents = {
      reading: this.#reading.forLink(),
      operation: panel.name,
      controls,
      answered: answered && { ...answered, text },
    };
    return [
      await linkTo({ trace: contents }),
      "It holds the plots and the figures, but not the file.",
    ];
  }
}
