/** The matrix-exponential form of the density: π, K and Ψ for each regime. */

import { disclosure, element, hint, table } from "../dom.js";
import { formatNumber } from "../numbers.js";

const MOST_SHOWN = 12;
const DISTANCE = { forward: "d = x − lower", backward: "d = upper − x" };

export function coefficients({ regimes, states, units }) {
  return disclosure("Coefficients π, K, Ψ", () => {
    if (regimes.length === 0) return hint("This answer has no matrix-exponential form.");
    const sizes = [
      regimes.length,
      ...regimes.flatMap(terms).flatMap(([, { pi, Psi }]) => [pi.length, Psi[0]?.length]),
    ];
    const isCut = sizes.some((size) => size > MOST_SHOWN);
    return [
      hint(
        "A term adds π·exp(K d) to the density of K's states, and π·exp(K d)·Ψ to that of the others.",
      ),
      ...(units?.amount
        ? [hint(`Levels are in ${units.amount}, and times in ${units.time}.`)]
        : []),
      ...(isCut
        ? [
            hint(
              `Up to ${MOST_SHOWN} regimes, rows and columns are shown. The JSON download has all.`,
            ),
          ]
        : []),
      ...regimes.slice(0, MOST_SHOWN).map((regime) => regimeSection(regime, states)),
    ];
  });
}

const terms = (regime) =>
  Object.keys(DISTANCE)
    .map((side) => [side, regime[side]])
    .filter(([, term]) => term);

function regimeSection(regime, names) {
  const upper = regime.upper === null ? "∞" : formatNumber(regime.upper);
  const title = `Levels ${formatNumber(regime.lower)} to ${upper}, mean drift ${formatNumber(regime.mean_drift)}`;
  const parts = terms(regime).flatMap(([side, { states, other_states, pi, K, Psi }]) => {
    const [own, others] = [states, other_states].map((list) =>
      list.slice(0, MOST_SHOWN).map((state) => names[state]),
    );
    return [
      element("h4", {}, `${side} term, ${DISTANCE[side]}`),
      element(
        "div",
        { class: "matrices" },
        matrix("π", [""], own, [pi]),
        matrix("K", own, own, K),
        others.length > 0 && matrix("Ψ", own, others, Psi),
      ),
    ];
  });
  return element("section", {}, element("h3", {}, title), parts);
}

function matrix(symbol, rowNames, columnNames, rows) {
  const cells = (index) => rows[index].slice(0, MOST_SHOWN).map((value) => formatNumber(value));
  return table(
    symbol,
    [symbol, ...columnNames],
    rowNames.map((name, index) => [name, ...cells(index)]),
  );
}
