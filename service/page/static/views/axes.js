/**
 * Linear and logarithmic axes. Each maps values to positions of order 1 and names its own ticks,
 * because uPlot's scales give up at the sizes met here (1e-40, or buffers counted in bits).
 */

import { extent, formatNumber } from "../numbers.js";

const TICKS = 5;
const SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹";

/** `snap` widens the axis to the next ticks. */
export function linearAxis(label, values, { snap = true } = {}) {
  const [low, high] = extent(values);
  const step = roundStep((high - low || Math.abs(high) || 1) / TICKS);
  const place = (value) => (value == null ? null : value / step);
  const name = (position) => formatNumber(position * step, 10);
  return axis(label, place, name, [low / step, high / step], 1, snap);
}

/** Values that are not positive have no place on it. */
export function logAxis(label, values, { snap = true } = {}) {
  const place = (value) => (value > 0 ? Math.log10(value) : null);
  const [least, high] = extent(values.map(place));
  // A flat line goes at the top, or a probability of 1 would get an axis up to 10.
  const low = least === high ? least - 1 : least;
  const step = Math.max(1, roundStep((high - low || 1) / (TICKS + 2)));
  const wide = axis(label, place, powerOfTen, [low, high], step, snap || high - low < 2);
  if (wide.range[1] - wide.range[0] > 2) return wide;
  // A decade or two need ticks in between.
  const ticks = wide.ticks.flatMap((tick) => [1, 2, 5].map((factor) => tick + Math.log10(factor)));
  const name = (position) => formatNumber(10 ** position, 1);
  return { ...wide, name, ticks: ticks.filter((tick) => tick <= wide.range[1]) };
}

function axis(label, place, name, [low, high], step, snap) {
  if (!(low <= high)) [low, high] = [0, step];
  if (snap || low === high)
    [low, high] = [step * Math.floor(low / step), step * Math.ceil(high / step - 1e-9)];
  if (low >= high) high = low + step;
  const ticks = [];
  for (let tick = Math.ceil(low / step); tick * step <= high + 1e-9; tick++)
    ticks.push(tick * step);
  return { label, place, name, ticks, range: [low, high] };
}

/** The least of 1, 2 and 5 times a power of ten that reaches `size`. */
function roundStep(size) {
  const power = 10 ** Math.floor(Math.log10(size));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= size * (1 - 1e-9));
}

function powerOfTen(exponent) {
  if (exponent === 0 || exponent === 1) return String(10 ** exponent);
  return `10${String(exponent)
    .replace("-", "⁻")
    .replace(/\d/g, (digit) => SUPERSCRIPTS[digit])}`;
}
