/**
 * Which view is shown, and which piece of work is in it. Each entry of the browser's history names
 * a piece of work, so Back, Forward and a reload all return to it as it was left.
 *
 * A view has `snapshot()`, `restore(snapshot)`, `openLink(contents)`, `openAddress(name)` and
 * `fail(error)`. Its `workName` is null unless the user has put something into it.
 */

import { element } from "./dom.js";
import { isLink, openLink } from "./links.js";
import { keepWork, newWorkId, recallWork } from "./work-store.js";

const undoBar = document.getElementById("undo");
const latestKey = (name) => `fluidq-latest-${name}`;

export class Navigation {
  #views;
  #shown = "trace";
  /** The id of the work in each view. */
  #loaded = {};

  async start(views) {
    this.#views = views;
    addEventListener("popstate", () => this.#follow());
    addEventListener("pagehide", () => this.#keep());
    // A phone may discard a hidden tab with no further event.
    document.addEventListener("visibilitychange", () => document.hidden && this.#keep());
    // Leaving the page stopped its requests.
    addEventListener("pageshow", ({ persisted }) => {
      if (persisted) this.view.restore(recallWork(this.#loaded[this.#shown]));
    });
    await this.#follow();
  }

  get view() {
    return this.#views[this.#shown];
  }

  /** Call this before putting new work into a view. The work that it replaces stays within reach. */
  begin(name, address = name, { offersUndo = true } = {}) {
    const isWorthKeeping = name !== this.#shown || this.view.workName !== null;
    history[isWorthKeeping ? "pushState" : "replaceState"](null, "", `#${address}`);
    this.#replaceWork(name);
    if (!offersUndo) undoBar.replaceChildren();
  }

  /** After an edit, the address no longer names an example or a link. */
  edited(name) {
    if (name === this.#shown && location.hash !== `#${name}`)
      history.replaceState(history.state, "", `#${name}`);
  }

  async #follow() {
    undoBar.replaceChildren();
    const address = location.hash.slice(1);
    const name = history.state?.view ?? (["", "trace"].includes(address) ? "trace" : "model");
    const isPlain = ["", name].includes(address);
    const id = history.state?.id ?? (isPlain ? sessionStorage.getItem(latestKey(name)) : null);
    try {
      if (id && this.#return(name, id)) return;
      if (isLink(location.hash)) {
        await openLink(location.hash, (contents) => {
          const linked = contents.trace ? "trace" : "model";
          this.#replaceWork(linked);
          this.view.openLink(contents[linked]);
        });
      } else {
        this.#replaceWork(name);
        await this.view.openAddress(address);
      }
    } catch (error) {
      this.#show(this.#shown);
      this.view.fail(error);
    }
  }

  /** False if that work is no longer kept. */
  #return(name, id) {
    const isLoaded = this.#loaded[name] === id;
    if (!isLoaded && !recallWork(id)) return false;
    this.#keep();
    this.#enter(name, id);
    if (!isLoaded) this.view.restore(recallWork(id));
    return true;
  }

  #replaceWork(name) {
    const [id, { workName }] = [this.#loaded[name], this.#views[name]];
    this.#keep();
    this.#enter(name, newWorkId());
    undoBar.replaceChildren();
    if (!id || workName === null) return;
    const onclick = () => {
      history.pushState({ view: name, id }, "", `#${name}`);
      this.#follow();
      document.querySelector(`nav [href="#${name}"]`).focus();
    };
    const close = {
      class: "quiet",
      "aria-label": "Dismiss",
      onclick: () => undoBar.replaceChildren(),
    };
    undoBar.append(
      `${workName} was put aside.`,
      element("button", { onclick }, "Undo"),
      element("button", close, "✕"),
    );
  }

  #enter(name, id) {
    this.#loaded[name] = id;
    history.replaceState({ view: name, id }, "");
    sessionStorage.setItem(latestKey(name), id);
    this.#show(name);
  }

  #keep() {
    for (const [name, id] of Object.entries(this.#loaded))
      keepWork(id, this.#views[name].snapshot());
  }

  #show(name) {
    this.#shown = name;
    for (const other of Object.keys(this.#views)) {
      document.getElementById(`${other}-view`).hidden = other !== name;
      document.querySelector(`nav [href="#${other}"]`).ariaCurrent = other === name ? "page" : null;
    }
  }
}
