/**
 * Linear and logarithmic axes. Each maps values to positions of order 1 and names its own ticks,
 * because uPlot's scales fail at the sizes met here (1e-40, or buffers counted in bits).
 */

import { extent, formatNumber } from "../numbers.js";
import { formatQuantity, roundValues, scaleFor } from "../units.js";

const TICKS = 5;
const SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹";

/** `snap` widens the axis to the next ticks. Values in a `unit` get a readable `scale` of it. */
export function linearAxis(name, values, { snap = true, unit = "" } = {}) {
  const [low, high] = extent(values);
  const scale = scaleFor(Math.max(high, -low), unit);
  const step = roundStep((high - low || Math.abs(high) || scale.size) / scale.size / TICKS);
  const place = (value) => (value == null ? null : value / scale.size / step);
  return {
    ...ticksOver([place(low), place(high)], 1, snap),
    label: unit ? `${name} (${scale.name})` : name,
    name: (position) => formatNumber(position * step, 10),
    place,
    scale,
    unit,
  };
}

/** Values that are not positive have no place on it. With a `unit`, each tick has its own scale. */
export function logAxis(label, values, { snap = true, unit = "" } = {}) {
  const place = (value) => (value > 0 ? Math.log10(value) : null);
  const [least, high] = extent(values.map(place));
  // A flat line goes at the top, or a probability of 1 would get an axis up to 10.
  const low = least === high ? least - 1 : least;
  const step = Math.max(1, roundStep((high - low || 1) / (TICKS + 2)));
  const { range, ticks } = ticksOver([low, high], step, snap || high - low < (unit ? 0.5 : 2));
  const axis = { label, place, range, unit };
  const decades = range[1] - range[0];
  if (decades > (unit ? 10 : 2)) {
    const named = unit ? `${label} (${unit})` : label;
    return { ...axis, label: named, ticks, name: powerOfTen };
  }
  // A decade or two need ticks in between.
  const round = roundValues(unit, 10 ** range[0], 10 ** range[1], decades > 2 ? [1] : [1, 2, 5]);
  const name = (position) => formatQuantity(10 ** position, unit, { digits: 1 });
  return { ...axis, name, ticks: round.map(place) };
}

function ticksOver([low, high], step, snap) {
  if (!(low <= high)) [low, high] = [0, step];
  if (snap || low === high)
    [low, high] = [step * Math.floor(low / step), step * Math.ceil(high / step - 1e-9)];
  if (low >= high) high = low + step;
  const ticks = [];
  for (let tick = Math.ceil(low / step); tick * step <= high + 1e-9; tick++)
    ticks.push(tick * step);
  return { ticks, range: [low, high] };
}

/** The least of 1, 2 and 5 times a power of ten that reaches `size`. */
export function roundStep(size) {
  const power = 10 ** Math.floor(Math.log10(size));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= size * (1 - 1e-9));
}

function powerOfTen(exponent) {
  if (exponent === 0 || exponent === 1) return String(10 ** exponent);
  return `10${String(exponent)
    .replace("-", "⁻")
    .replace(/\d/g, (digit) => SUPERSCRIPTS[digit])}`;
}
