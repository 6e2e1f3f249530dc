/** Tabs that follow the arrow keys. */

const STEPS = { ArrowLeft: -1, ArrowRight: 1 };

/** Show the panel that `tab` controls, and hide those of its siblings. */
export function showTab(tab) {
  for (const other of tab.parentElement.children) {
    other.setAttribute("aria-selected", other === tab);
    other.tabIndex = other === tab ? 0 : -1;
    document.getElementById(other.getAttribute("aria-controls")).hidden = other !== tab;
  }
}

/** Call `choose(tab)` whenever the user picks a tab of `list`. */
export function watchTabs(list, choose) {
  for (const tab of list.children) tab.addEventListener("click", () => choose(tab));
  list.addEventListener("keydown", (event) => {
    if (!(event.key in STEPS)) return;
    const tabs = [...list.children].filter((tab) => !tab.disabled && !tab.hidden);
    const next = tabs.at((tabs.indexOf(event.target) + STEPS[event.key]) % tabs.length);
    next.focus();
    choose(next);
  });
}
