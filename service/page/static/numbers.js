/** Numbers as people read and type them. */

const DECIMAL = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;

export function formatNumber(value, digits = 5) {
  if (value == null) return "–";
  // A probability just short of 1 must not read as certainty.
  if (value < 1 && Number(value.toPrecision(digits)) === 1) digits = 10;
  const rounded = Number(value.toPrecision(digits));
  const size = Math.abs(rounded);
  const plain = size === 0 || (size >= 1e-3 && size < 1e6);
  return plain ? String(rounded) : rounded.toExponential().replace("e+", "e");
}

/** The number that `text` spells. Anything else stays text, for the server to judge. */
export function readNumber(text) {
  const trimmed = text.trim();
  return DECIMAL.test(trimmed) && Number.isFinite(Number(trimmed)) ? Number(trimmed) : trimmed;
}

/** The same, where "0.1%" is 0.001. */
export function readShare(text) {
  const number = readNumber(text.replace(/%\s*$/, ""));
  const isPercent = typeof number === "number" && text.includes("%");
  return isPercent ? Number((number / 100).toPrecision(15)) : readNumber(text);
}

/**
 * Each list of rows that `text` could mean. Numbers are separated by commas or spaces, and a unit
 * stays with its number. "3,3 2,2" has two readings, as its commas may be decimal marks.
 */
export function readingsOfList(text) {
  const rows = (spelled) =>
    spelled
      .split(/\n|\]\s*,/)
      .map((row) => row.split(/\s*[,;[\]]\s*|\s+(?=[-+.\d])(?!1\/)/))
      .map((row) => row.map(readNumber).filter((item) => item !== ""))
      .filter((row) => row.length);
  const withCommas = text.match(/[-+]?[\d.]+(?:,[-+]?[\d.]+)+/g) ?? [];
  const readings = [rows(text)];
  if (withCommas.length === 0 || text.includes("[")) return readings;
  const offer = (pattern, respell) =>
    withCommas.every((each) => pattern.test(each)) &&
    readings.push(rows(text.replace(/[\d.]+(?:,\d+)+/g, respell)));
  offer(/^[-+]?(\d+|[1-9]\d{0,2}(\.\d{3})+),\d+$/, (each) =>
    each.replaceAll(".", "").replace(",", "."),
  );
  offer(/^[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?$/, (each) => each.replaceAll(",", ""));
  return readings;
}

/** The fewest digits, from `least` on, at which `format(value, digits)` tells the values apart. */
export function distinguishingDigits(values, format, least) {
  // Values that differ only by rounding error count as one.
  const distinct = new Set(values.map((value) => value?.toPrecision(11))).size;
  let digits = least;
  while (digits < 12 && new Set(values.map((value) => format(value, digits))).size < distinct)
    digits++;
  return digits;
}

/** The least and the greatest of any count of values, leaving out nulls. */
export function extent(values) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) {
    if (value != null) [low, high] = [Math.min(low, value), Math.max(high, value)];
  }
  return [low, high];
}

/** A percentage, unless it is too small to be read as one. */
export const formatShare = (share, digits = 5) =>
  share >= 1e-5 || share <= 0
    ? `${formatNumber(100 * share, digits)}%`
    : formatNumber(share, digits);
