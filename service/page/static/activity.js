/** The work of one part of the page: its progress, its Cancel button, its status and its problem. */

import { notice } from "./dom.js";
import { Problem } from "./problems.js";

const LONG_LINK = 8000;

export class Activity {
  #root;
  #parts;
  #hooks;
  #running = new AbortController();

  /**
   * The parts go in place of the `.activity` in `root`. Of the `hooks`, `mark(pointer, detail)`
   * marks a field and gives its control, `clearMarks()` undoes that, and `remedy(problem)` may
   * give a button.
   */
  constructor(root, hooks = {}) {
    this.#root = root;
    this.#hooks = hooks;
    this.#parts = root.querySelector(".activity");
    this.#parts.append(document.getElementById("activity").content.cloneNode(true));
    this.#part(".cancel").addEventListener("click", () => {
      this.#running.abort();
      this.say("Cancelled.");
      root.querySelector(".primary").focus();
    });
    addEventListener("pagehide", () => this.#running.abort());
  }

  /** Do `task({signal, onProgress})` in place of any other. */
  async run(task) {
    this.reset();
    const { signal } = (this.#running = new AbortController());
    const onProgress = (job) => signal.aborted || this.#showProgress(job);
    onProgress({});
    try {
      await task({ signal, onProgress });
      if (!signal.aborted) this.say("");
    } catch (error) {
      if (signal.aborted) return;
      this.say("");
      this.fail(error);
    } finally {
      if (signal === this.#running.signal) {
        this.#root.removeAttribute("aria-busy");
        this.#part(".working").hidden = true;
      }
    }
  }

  /** Stop the work, and clear what it said. */
  reset() {
    this.#running.abort();
    this.#clearProblem();
    this.say("");
  }

  fail(error) {
    if (!(error instanceof Problem)) throw error;
    const controls = error.errors.map(({ pointer, detail }) => this.#hooks.mark?.(pointer, detail));
    // A marked field needs no pointer to it.
    const detail = controls[0] ? error.errors[0].detail : error.message;
    const remedy = this.#hooks.remedy?.(error);
    this.#part(".problem").replaceChildren(notice("failure", error.title, detail, remedy));
    (remedy ?? controls.find(Boolean))?.focus();
  }

  say(text) {
    if (this.#part(".status").textContent !== text) this.#part(".status").textContent = text;
  }

  /** Put what `write()` gives on the clipboard, and say `note` about it. */
  async copy(write, note = "") {
    this.#clearProblem();
    const box = this.#part(".copied");
    try {
      box.value = await write();
    } catch (error) {
      return this.fail(error);
    }
    if (box.value.startsWith("http") && box.value.length > LONG_LINK)
      note += " It is so long that some mail and chat programs may cut it.";
    try {
      await navigator.clipboard.writeText(box.value);
      this.say(`Copied. ${note}`.trim());
    } catch {
      // Browsers keep the clipboard from a page that comes by plain HTTP from another machine.
      box.hidden = false;
      box.select();
      this.say(`Copy it from here. ${note}`.trim());
    }
  }

  #showProgress({ status, progress, doing = "Working…" }) {
    this.#root.setAttribute("aria-busy", "true");
    this.#part(".working").hidden = false;
    if (progress) this.#part("progress").value = progress;
    else this.#part("progress").removeAttribute("value");
    this.say(status === "queued" ? "Waiting for a worker…" : doing);
  }

  #clearProblem() {
    this.#hooks.clearMarks?.();
    this.#part(".problem").replaceChildren();
    this.#part(".copied").hidden = true;
  }

  #part(selector) {
    return this.#parts.querySelector(selector);
  }
}
