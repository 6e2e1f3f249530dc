/** A table whose headings sort its rows. */

import { element, table } from "../dom.js";

const collator = new Intl.Collator("en", { numeric: true });

/** Each of `columns` has a `label`, `value(item)` to sort by, and `cell(value)` to show. */
export function sortableTable(caption, columns, items) {
  const heading = (column, index) =>
    element("button", { class: "quiet", onclick: () => sortBy(column, index) }, column.label);
  const cells = (item) =>
    columns.map(({ value, cell }) => (value(item) == null ? "–" : cell(value(item))));
  const holder = table(caption, columns.map(heading), items.map(cells));
  const [headings, body] = [holder.querySelectorAll("thead th"), holder.querySelector("tbody")];
  const rows = items.map((item, index) => ({ item, row: body.rows[index] }));

  /** Numbers go from the greatest first, and text from A. Rows with no value stay last. */
  function sortBy({ value }, index) {
    const isText = items.some((item) => typeof value(item) === "string");
    const was = headings[index].ariaSort;
    const ascends = was ? was === "descending" : isText;
    const compare = isText ? collator.compare : (one, other) => one - other;
    const known = rows.filter(({ item }) => value(item) != null);
    known.sort((one, other) => (ascends ? 1 : -1) * compare(value(one.item), value(other.item)));
    body.prepend(...known.map(({ row }) => row));
    for (const each of headings) each.ariaSort = null;
    headings[index].ariaSort = ascends ? "ascending" : "descending";
  }
  return holder;
}
