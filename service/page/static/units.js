/**
 * Figures at a scale that people read: 12.4 Mbit/s, 38 ms. A `unit` here is that of an answer,
 * as the server spells it. What a user types is read by the server alone.
 */

import { distinguishingDigits, formatNumber, readNumber } from "./numbers.js";

const DIGITS = 4;
const PREFIXES = ["", "k", "M", "G", "T", "P"];
const MULTIPLES = { "": 1, "million ": 1e6, "billion ": 1e9, "trillion ": 1e12 };
const QUANTITY = /^\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*((?:1?\/|\p{L}).*?)\s*$/iu;

const prefixed = (stem, size) =>
  PREFIXES.map((prefix, power) => ({ name: prefix + stem, size: size * 1000 ** power }));
const BYTES = prefixed("B", 8);
const TIMES = { ns: 1e-9, µs: 1e-6, ms: 1e-3, s: 1, min: 60, h: 3600, d: 86400, y: 31557600 };

/** The scales of each unit, ascending. */
const SCALES = new Map([
  ["s", Object.entries(TIMES).map(([name, size]) => ({ name, size }))],
  ["bit", BYTES],
  ["bit/s", prefixed("bit/s", 1)],
  ["bit²", BYTES.map(({ name, size }) => ({ name: `${name}²`, size: size ** 2 }))],
  ["1/bit", BYTES.map(({ name, size }) => ({ name: `/${name}`, size: 1 / size })).reverse()],
  ["kWh", prefixed("Wh", 1e-3)],
  ["kWh/s", prefixed("W", 1 / 3.6e6)],
]);

/** The unit of each kind of figure in an answer that has these `units`; "" where there is none. */
export function unitsOf({ units }) {
  const { amount, time } = units ?? {};
  return {
    time: time ?? "",
    amount: amount ?? "",
    rate: amount ? `${amount}/${time}` : time ? `per ${time}` : "",
    frequency: time ? `per ${time}` : "",
    squared: amount ? `${amount}²` : "",
    reciprocal: amount ? `1/${amount}` : "",
  };
}

const KINDS = {
  "1,0": "amount",
  "0,1": "time",
  "1,-1": "rate",
  "0,-1": "frequency",
  "2,0": "squared",
  "-1,0": "reciprocal",
};

/** The unit of a figure whose schema has this `x-dimension`. */
export const unitOf = (answer, dimension) =>
  unitsOf(answer)[KINDS[`${dimension?.amount},${dimension?.time}`]] ?? "";

/** The `name` and `size` of the greatest scale of `unit` that `value` reaches. */
export function scaleFor(value, unit) {
  const own = { name: unit ?? "", size: 1 };
  if (!unit) return own;
  const scales =
    SCALES.get(unit) ??
    Object.entries(MULTIPLES).map(([word, size]) => ({ name: word + unit, size }));
  if (!value) return unit === "s" ? own : scales[0];
  return scales.findLast(({ size }) => size <= Math.abs(value) * (1 + 1e-9)) ?? scales[0];
}

/** With `up` the figure is never less than `value`, and with `down` never more. */
export function formatQuantity(value, unit, { up, down, digits = unit ? DIGITS : 5 } = {}) {
  if (value == null) return formatNumber(value);
  const { name, size } = scaleFor(value, unit);
  const side = up ? 1 : down ? -1 : 0;
  const figure = side ? side * roundUp((side * value) / size, digits) : value / size;
  const text = formatNumber(figure, digits);
  return unit ? `${text.replace(/^(\d{2,3})(\d{3})$/, "$1,$2")} ${name}` : text;
}

/** A column of a table, with enough digits that different values never read alike. */
export function formatColumn(values, unit, rounding = {}) {
  const format = (value, digits) => formatQuantity(value, unit, { ...rounding, digits });
  const digits = distinguishingDigits(values, format, unit ? DIGITS : 5);
  return values.map((value) => format(value, digits));
}

/** A value as a request takes it: text with a unit, or a plain number if the unit has no name. */
export function spell(value, unit, { up = false, digits = up ? DIGITS : 15 } = {}) {
  const { name, size } = SCALES.has(unit) ? scaleFor(value, unit) : { name: unit, size: 1 };
  const figure = up ? roundUp(value / size, digits) : Number((value / size).toPrecision(digits));
  return name && !name.startsWith("per ") ? `${figure} ${name}` : figure;
}

function roundUp(value, digits) {
  // Round to 8 digits first, so that a search's own tolerance does not raise the last digit.
  const [mantissa, exponent] = value.toExponential(7).split("e");
  return Number(`${Math.ceil(Number(`${mantissa}e${digits - 1}`))}e${exponent - digits + 1}`);
}

/** From `low` to `high`, each value that is one of `factors` × a power of ten in its own scale. */
export function roundValues(unit, low, high, factors) {
  const values = [];
  for (const { size } of SCALES.get(unit) ?? [{ size: 1 }]) {
    const [first, last] = [low, high].map((end) => Math.floor(Math.log10(end / size) + 1e-9));
    for (let power = first; power <= last; power++) {
      const decade = factors.map((factor) => Number(`${factor}e${power}`) * size);
      values.push(
        ...decade.filter((value) => !SCALES.has(unit) || scaleFor(value, unit).size === size),
      );
    }
  }
  return values.filter((value) => value >= low * (1 - 1e-9) && value <= high * (1 + 1e-9));
}

/** The `number` and the `unit` of what was typed, or null if it is no number. */
export function splitQuantity(typed) {
  const number = readNumber(String(typed));
  if (typeof number === "number") return { number, unit: "" };
  const [, figure, unit] = QUANTITY.exec(number) ?? [];
  return unit ? { number: Number(figure), unit } : null;
}

export const joinQuantity = (number, unit) => (unit ? `${number} ${unit}` : number);

export const reciprocal = ({ number, unit }) => ({ number: 1 / number, unit: unit && `/${unit}` });
