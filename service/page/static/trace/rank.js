/** Every series of a file sized as a link of its own, worst first: POST /v1/rank. */

import { element, field, hint, notice } from "../dom.js";
import { formatShare, readNumber } from "../numbers.js";
import { isContainer } from "../pointer.js";
import { Problem } from "../problems.js";
import { WARNINGS } from "../schema/document.js";
import { formatQuantity, unitsOf } from "../units.js";
import { warnings, warningTitle } from "../views/measures.js";
import { sortableTable } from "../views/sortable-table.js";
import { withSeries } from "./part-choosers.js";
import { conditions, formatSize, withUnit } from "./size-curve.js";
import { sizingFields } from "./sizing-fields.js";

/** `openLink(name, controls)` shows one series in the tab of a link. */
export function rank(_controls, { form, subject, openLink }) {
  const byName = element("textarea", {
    name: "currents",
    rows: 3,
    placeholder: "uplink, 1 Gbit/s",
    spellcheck: "false",
  });
  const inPlace = field("Size in place of each link", byName, {
    class: "field whole",
    "data-label": "Sizes in place",
    "data-pointer": "/currents",
  });
  inPlace.append(
    hint("A name and its size on each line. Two columns of a spreadsheet can be pasted."),
  );
  const fields = sizingFields(form, subject, inPlace);
  return {
    path: "v1/rank",
    hasProgress: true,
    csv: rankRows,
    follow: () => fields.follow(),
    build({ trace, ...request }) {
      const everySeries = withSeries(trace, subject.names, undefined);
      const [sizing, sizes] = [fields.read(), readSizes(byName.value)];
      if (sizes && sizing.current !== undefined)
        throw Problem.at("/current", "Give one size for all links or a size for each, not both.");
      // Only a fit can size for several sources.
      const fit = sizing.count > 1 || undefined;
      return { ...request, trace: everySeries, ...sizing, current: sizes ?? sizing.current, fit };
    },
    show(answer, body) {
      const open = (name) => {
        const current = isContainer(body.current) ? body.current[name] : body.current;
        openLink(name, { current: current ?? "", fit: Boolean(body.fit) });
      };
      return [
        ...warnings(answer),
        failures(answer),
        hint(`Sizes ${conditions(body)}. A name opens that link.`),
        ranking(answer, open),
        ...warningCounts(answer),
      ];
    },
  };
}

/** Each kind of warning once, as their column may be out of sight. */
function warningCounts({ links }) {
  const codes = links.flatMap(({ warnings = [] }) => [
    ...new Set(warnings.map(({ code }) => code)),
  ]);
  return [...new Set(codes)].map((code) => {
    const count = codes.filter((each) => each === code).length;
    return notice(
      "warning",
      warningTitle({ code }),
      `${count} of ${links.length} links. ${WARNINGS[code]?.meaning ?? ""}`,
    );
  });
}

/** A name may hold any separator, so the size is what follows the last one. */
function readSizes(text) {
  const lines = text.split("\n").filter((line) => line.trim());
  const entries = lines.map((line) => {
    const [, name, size] = /^(.*\S)\s*(?:\t|;|(?<!\d),|,\s)\s*([^\t;]+)$/.exec(line) ?? [];
    if (!name)
      throw Problem.at("/currents", `Give a name, a comma and a space, and a size, not “${line}”.`);
    return [name.trim(), readNumber(size)];
  });
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}

function failures({ links }) {
  const failed = links.filter(({ error }) => error);
  if (failed.length === 0) return null;
  return notice(
    "warning",
    "No answer",
    `${failed.length} of ${links.length} links. ${failed[0].name}: ${failed[0].error.detail}`,
  );
}

/** Each column has a `heading` for the CSV, and `value(link)`. One with no value is left out. */
function columnsOf(answer) {
  const { rate, time } = unitsOf(answer);
  const { unit } = answer.links.find((link) => !link.error) ?? {};
  const quantity = (heading, label, itsUnit, value, format = formatQuantity) => ({
    heading: withUnit(heading, itsUnit),
    label,
    value,
    cell: (each) => format(each, itsUnit),
  });
  const share = (heading, label, value) => ({
    heading,
    label,
    value,
    cell: (each) => formatShare(each, 3),
  });
  const notes = (link) =>
    link.error?.detail ?? (link.warnings.map(warningTitle).join("; ") || null);
  return [
    quantity("value", "Size", unit, (link) => link.value, formatSize),
    quantity("step", "On offer", unit, (link) => link.step),
    quantity("current", "In place", unit, (link) => link.current?.value),
    share("load", "Size ÷ in place", (link) => link.load),
    share("current_loss_ratio", "Loss today", (link) => link.current?.loss_ratio),
    quantity(
      "runs_out",
      "Runs out in",
      time,
      (link) => link.current?.runs_out,
      (each) => (each ? formatQuantity(each, time, { digits: 2 }) : "now"),
    ),
    quantity("mean_rate", "Mean rate", rate, (link) => link.mean_rate),
    quantity("peak_rate", "Peak rate", rate, (link) => link.peak_rate),
    {
      heading: "warnings",
      label: "Warnings",
      value: notes,
      cell: (text) => element("span", { class: "remarks" }, text),
    },
  ].filter(({ value }) => answer.links.some((link) => value(link) != null));
}

function ranking(answer, open) {
  const cell = (name) => element("button", { class: "quiet", onclick: () => open(name) }, name);
  return sortableTable(
    "Ranking",
    [{ label: "Link", value: ({ name }) => name, cell }, ...columnsOf(answer)],
    answer.links,
  );
}

function rankRows(answer) {
  const columns = columnsOf(answer);
  return [
    ["name", ...columns.map(({ heading }) => heading)],
    ...answer.links.map((link) => [link.name, ...columns.map(({ value }) => value(link))]),
  ];
}
