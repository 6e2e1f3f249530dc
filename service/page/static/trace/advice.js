/** The server's warnings about a trace, for a reader who has met no Markov source. */

const ADVICE = new Map([
  ["coarse_samples", (detail) => `${detail} To be sure, measure a busy time in shorter samples.`],
  [
    "daily_cycle",
    () =>
      "The loss is an average over the whole trace, and most of it falls in the busy hours. " +
      "To keep to it in those, give a trace of the busy hours alone.",
  ],
  [
    "poor_fit",
    (detail) =>
      `${detail.replace(/ Compare with.*/s, "")} The figure above is the greater of the two.`,
  ],
]);

export function withAdvice({ code, detail }) {
  const plain = detail.replace(/\b(the) source\b/gi, "$1 model");
  return { code, detail: ADVICE.get(code)?.(plain) ?? plain };
}
