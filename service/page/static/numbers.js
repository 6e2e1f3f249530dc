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

/** A list, parted by commas or spaces. A unit stays with the number before it. */
export const readNumbers = (text) =>
  text
    .split(/\s*[,;[\]]\s*|\s+(?=[-+.\d])(?!1\/)/)
    .map(readNumber)
    .filter((item) => item !== "");

/** The least and the greatest of any count of values, leaving out nulls. */
export function extent(values) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) {
    if (value != null) [low, high] = [Math.min(low, value), Math.max(high, value)];
  }
  return [low, high];
}
