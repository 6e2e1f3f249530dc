/** A sweep that involves a second number: varied too, or found at each point. */

import { disclosure, hint, table } from "../dom.js";
import { formatColumn, formatQuantity, unitsOf } from "../units.js";
import { linearAxis, logAxis } from "./axes.js";
import { heatMap } from "./heat-map.js";
import { measureName, replayLine, unitOfMeasure, warnings } from "./measures.js";
import { linePlot } from "./plot.js";
import { inUnitAsked, keysOf, measureChooser, measureColumn, pointNotices } from "./sweep.js";

/** Each of `swept` has the `name` of what varies, the `values` that were sent, and `isGeometric`. */
export function gridView(answer, swept, choice) {
  const { points, axis_units } = answer;
  const height = swept[1].values.length;
  const lines = [points.filter((_, index) => index % height === 0), points.slice(0, height)];
  const [across, up] = swept.map((axis, which) => {
    const xs = lines[which].map(({ value }) => value[which]);
    return { ...axis, ...inUnitAsked(xs, axis_units[which], axis.values) };
  });
  const [columns, rows] = [across, up].map(({ xs, unit }) => formatColumn(xs, unit));
  const placeOf = (index) => [columns[Math.floor(index / height)], rows[index % height]];
  const keys = keysOf(points);
  const draw = (key, values, isLog) =>
    heatMap(
      { label: measureName(key), unit: unitOfMeasure(answer, key), values, isLog },
      across,
      up,
    );
  return [
    ...warnings(answer),
    ...pointNotices(points, (point) => placeOf(points.indexOf(point)).join(" and ")),
    keys.length > 0 && measureChooser(answer, keys, choice, draw),
    disclosure("Table", () => {
      const texts = keys.map((key) => measureColumn(answer, key));
      const row = (_, index) => [...placeOf(index), ...texts.map((column) => column[index])];
      return table("Sweep", [across.name, up.name, ...keys.map(measureName)], points.map(row));
    }),
  ];
}

/** `sought` has a `name`, the `target` in words, and `isCount` or `isTime` if it is one. */
export function foundView(answer, swept, sought) {
  const { points } = answer;
  const { xs, unit } = inUnitAsked(
    points.map(({ value }) => value),
    answer.unit,
    swept.values,
  );
  const inTime = sought.isTime && points.some(({ drain_time }) => drain_time != null);
  const foundUnit = inTime ? unitsOf(answer).time : answer.found_unit;
  const values = points.map((point) => (inTime ? point.drain_time : point.found) ?? null);
  const replayed = inTime ? [] : points.map(({ replay }) => replay?.found ?? null);
  const plot = linePlot({
    title: `${sought.isCount ? "Admissible region" : "Size needed"}: ${sought.name} by ${swept.name}`,
    summary: `For ${sought.target}.`,
    x: (swept.isGeometric ? logAxis : linearAxis)(swept.name, xs, { snap: false, unit }),
    y: {
      ...linearAxis(sought.name, [0, ...values, ...replayed], { unit: foundUnit }),
      isNamed: true,
    },
    xs,
    isSize: !sought.isCount,
    lines: [
      {
        label: sought.name,
        values,
        colour: "accent",
        dotted: xs.length <= 100,
        filled: sought.isCount,
      },
      ...replayLine(replayed),
    ],
    note: hint(
      sought.isCount
        ? `The curve has the greatest count with ${sought.target}.`
        : `Each point just gives ${sought.target}.`,
    ),
  });
  return [
    ...warnings(answer),
    ...pointNotices(points, (point) => formatQuantity(xs[points.indexOf(point)], unit)),
    values.some((value) => value !== null) && plot,
    disclosure("Table", () => {
      const [given, found] = [
        formatColumn(xs, unit),
        formatColumn(values, foundUnit, { up: !sought.isCount }),
      ];
      return table(
        "Sweep",
        [swept.name, sought.name],
        given.map((text, index) => [text, found[index]]),
      );
    }),
  ];
}
