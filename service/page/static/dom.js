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

export const hint = (...children) => element("p", { class: "hint" }, children);

export const notice = (style, title, ...children) =>
  element("p", { class: `notice ${style}` }, element("strong", {}, title), children);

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

/** A closed section whose content is built when it is first opened. */
export function disclosure(title, build) {
  const details = element("details", {}, element("summary", {}, title));
  details.addEventListener("toggle", () => details.append(...[build()].flat()), { once: true });
  return details;
}
