/** Building elements. Strings become text nodes, so nothing that a user wrote is read as HTML. */

export function element(tag, attributes = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name.replace(/^on/, ""), value);
    else if (value != null && value !== false) node.setAttribute(name, value === true ? "" : value);
  }
  node.append(...children.flat().filter((child) => child != null && child !== false));
  return node;
}

let lastId = 0;

export const newId = () => `element-${++lastId}`;

/** A control under its label. */
export function field(label, control, attributes = {}) {
  control.id ||= newId();
  const caption = element("label", { for: control.id }, label);
  return element("div", { class: "field", ...attributes }, caption, control);
}

/** Fill a select from [value, label] pairs. Its choice stays if that is still on offer. */
export function setOptions(select, pairs, choice = select.value) {
  select.replaceChildren(...pairs.map(([value, label]) => new Option(label, value)));
  if (pairs.some(([value]) => String(value) === String(choice))) select.value = choice;
  return select;
}

export function checkbox(label, checked, onchange) {
  const box = element("input", {
    type: "checkbox",
    checked,
    onchange: () => onchange(box.checked),
  });
  return element("label", { class: "check" }, box, label);
}

/** Text in which a number such as 1e-9 is never broken at its minus sign. */
export const unbroken = (child) =>
  typeof child === "string"
    ? child
        .split(/(\d[\d.]*e-\d+)/)
        .map((part, index) => (index % 2 ? element("span", { class: "unbroken" }, part) : part))
    : child;

export const hint = (...children) => element("p", { class: "hint" }, children.flatMap(unbroken));

export const notice = (style, title, ...children) =>
  element(
    "p",
    { class: `notice ${style}` },
    element("strong", {}, title),
    children.flatMap(unbroken),
  );

let interactions = 0;
for (const type of ["keydown", "pointerdown", "input"])
  addEventListener(type, () => interactions++, { capture: true });

/** Gives a function that tells whether the user has left the page alone since this call. */
export function watchIdleness() {
  const [count, focused] = [interactions, document.activeElement];
  return () => count === interactions && [focused, document.body].includes(document.activeElement);
}

/** A table that scrolls by itself. The first cell of each row is its heading. */
export function table(caption, head, rows) {
  const columns = head.map((text) => element("th", { scope: "col" }, text));
  const body = rows.map(([first, ...cells]) =>
    element(
      "tr",
      {},
      element("th", { scope: "row" }, first),
      cells.map((cell) => element("td", {}, cell)),
    ),
  );
  return element(
    "div",
    { class: "table", tabindex: 0, role: "group", "aria-label": caption },
    element(
      "table",
      {},
      element("thead", {}, element("tr", {}, columns)),
      element("tbody", {}, body),
    ),
  );
}

/** A section whose content is built when it is first opened. */
export function disclosure(title, build, open = false) {
  const details = element("details", { open }, element("summary", {}, title));
  details.addEventListener("toggle", () => details.append(...[build()].flat()), { once: true });
  return details;
}
