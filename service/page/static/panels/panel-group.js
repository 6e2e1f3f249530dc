/** The tabs of the questions about one subject: a model, or a trace. */

import { showTab, watchTabs } from "../tabs.js";
import { Panel } from "./panel.js";

export class PanelGroup {
  #panels = new Map();
  current;

  /** `operations` defines a panel under each id. `subject` and `link` are those of a Panel. */
  constructor(tabs, operations, subject, link) {
    for (const [name, define] of Object.entries(operations))
      this.#panels.set(name, new Panel(name, define, subject, link));
    watchTabs(tabs, (tab) => this.open(tab.getAttribute("aria-controls")));
    this.open(Object.keys(operations)[0]);
  }

  open(name) {
    showTab(document.getElementById(`${name}-tab`));
    this.current = this.#panels.get(name);
    return this.current;
  }

  snapshot() {
    const panels = [...this.#panels].map(([name, panel]) => [name, panel.snapshot()]);
    return { current: this.current.name, panels: Object.fromEntries(panels) };
  }

  /** Panels that `panels` leaves out start afresh. The current one asks, unless it has an answer. */
  restore({ current, panels }, { ask = true } = {}) {
    for (const [name, panel] of this.#panels) panel.restore(panels[name]);
    this.open(current);
    const { answered, wasRunning } = panels[current] ?? {};
    if (ask && (!answered || wasRunning)) this.current.run();
  }
}
