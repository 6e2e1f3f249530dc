/** The work of one part of the page: its progress, its Cancel button, its status and its problem. */

import { notice, watchIdleness } from "./dom.js";
import { Problem } from "./problems.js";

const LONG_LINK = 8000;

export class Activity {
  #root;
  #parts;
  #hooks;
  #running = new AbortController();

  /**
   * The parts go in place of the `.activity` in `root`. Of the `hooks`, `mark(pointer, detail,
   * moveView)` marks a field and gives its control, `clearMarks()` undoes that, and
   * `explain(problem)` gives the `problem` to show and perhaps a button as a `remedy`.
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

  get isBusy() {
    return this.#root.hasAttribute("aria-busy");
  }

  /** Do `task({signal, onProgress, isIdle})` in place of any other. */
  async run(task) {
    this.reset();
    this.#running = new AbortController();
    const { signal } = this.#running;
    const onProgress = (job) => signal.aborted || this.#showProgress(job);
    const isIdle = watchIdleness();
    onProgress({});
    try {
      await task({ signal, onProgress, isIdle });
      if (!signal.aborted) this.say("");
    } catch (error) {
      if (signal.aborted) return;
      this.say("");
      this.fail(error, isIdle());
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

  /** The focus moves to the fault only with `takeFocus`: the user may be typing elsewhere by now. */
  fail(error, takeFocus = false) {
    if (!(error instanceof Problem)) throw error;
    const { problem, remedy } = this.#hooks.explain?.(error) ?? { problem: error };
    const controls = problem.errors.map(({ pointer, detail }) =>
      this.#hooks.mark?.(pointer, detail, takeFocus),
    );
    this.#part(".problem").replaceChildren(
      notice("failure", problem.title, problem.message, remedy),
    );
    if (takeFocus) (remedy ?? controls.find(Boolean))?.focus();
  }

  say(text) {
    if (this.#part(".status").textContent !== text) this.#part(".status").textContent = text;
  }

  /** `write()` gives text to put on the clipboard, and perhaps a note to say about it. */
  async copy(write) {
    this.#clearProblem();
    const box = this.#part(".copied");
    let note;
    try {
      [box.value, note = ""] = await write();
    } catch (error) {
      return this.fail(error, true);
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
