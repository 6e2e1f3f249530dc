/**
 * The form of each named model. A field has a `kind`, a `key` and a `label`; `empty` says what
 * leaving it out means. A `choice` has variants, which begin as `initial`; a value is shown as
 * the one that it `fits` best.
 */

import { TRACE_OPTIONS } from "../trace/options.js";

const text = (key, label, empty) => ({ kind: "text", key, label, empty });
const word = (key, label, words) => ({ kind: "word", key, label, words });
const number = (key, label, empty) => ({ kind: "number", key, label, empty });
const numbers = (key, label, empty) => ({ kind: "numbers", key, label, empty });
const matrix = (key, label, empty) => ({ kind: "matrix", key, label, empty });
const choice = (key, label, variants) => ({ kind: "choice", key, label, variants });

/** A variant that is one plain number. Its field has no key of its own. */
const plain = (name, label) => ({
  name,
  fits: (value) => typeof value !== "object",
  initial: 1,
  fields: [number(null, label)],
});

const distribution = (name, tag, initial, fields) => ({
  name,
  fits: (value) => String(value?.distribution).toLowerCase() === tag,
  initial: { distribution: tag, ...initial },
  fields,
});

const PERIODS = [
  plain("Exponential", "Mean"),
  {
    name: "Mean and spread",
    fits: (value) => value?.cv != null && value.distribution == null,
    initial: { mean: 1, cv: 0.5 },
    fields: [number("mean", "Mean"), number("cv", "Deviation ÷ mean (cv)")],
  },
  distribution("Erlang", "erlang", { mean: 1, stages: 2 }, [
    number("mean", "Mean"),
    number("stages", "Stages"),
  ]),
  distribution(
    "Hyperexponential",
    "hyperexponential",
    { probabilities: [0.5, 0.5], means: [0.5, 1.5] },
    [numbers("probabilities", "Probabilities"), numbers("means", "Means")],
  ),
  distribution(
    "Phase type",
    "phase_type",
    {
      initial: [1, 0],
      generator: [
        [-2, 2],
        [0, -2],
      ],
    },
    [
      numbers("initial", "Initial probabilities"),
      matrix("generator", "Generator, a row to a line"),
    ],
  ),
  distribution("Lomax", "lomax", { mean: 1, shape: 2.5 }, [
    number("mean", "Mean"),
    number("shape", "Shape"),
  ]),
];

const NAME = text("name", "Name", "optional");

const traceOption = (key) => {
  const { label, choices } = TRACE_OPTIONS[key];
  if (!choices) return text(key, label, "from the file");
  const named = Object.entries(choices).map(([value, [name]]) => [value, name]);
  return word(key, label, [["", "From the file"], ...named]);
};

const TRACE = {
  kind: "group",
  key: "trace",
  fields: [
    { kind: "file", label: "File" },
    {
      kind: "folded",
      label: "How to read it",
      fields: Object.keys(TRACE_OPTIONS).map(traceOption),
    },
  ],
};

function sourceVariants({ priorities = false } = {}) {
  const low = priorities ? [number("low_priority_rate", "Low-priority rate", "0")] : [];
  const lows = priorities
    ? [numbers("low_priority_rates", "Low-priority rate in each state", "0")]
    : [];
  const rates = [numbers("rates", "Rate in each state"), ...lows];
  const variant = (name, initial, fields) => ({
    name,
    fits: (value) => fields.filter(({ key }) => value?.[key] != null).length,
    initial,
    fields: [NAME, number("count", "How many", "1"), ...fields],
  });
  return [
    variant("On-off", { peak_rate: 1, on: 1, off: 4 }, [
      number("peak_rate", "Peak rate"),
      ...low,
      choice("on", "On period", PERIODS),
      choice("off", "Off period", PERIODS),
    ]),
    variant(
      "Markov",
      {
        generator: [
          [-1, 1],
          [2, -2],
        ],
        rates: [0, 1],
      },
      [matrix("generator", "Generator, a row to a line"), ...rates],
    ),
    variant("Birth-death", { birth: [2, 1], death: [2, 4], rates: [0, 1, 2] }, [
      numbers("birth", "Birth rates"),
      numbers("death", "Death rates"),
      ...rates,
    ]),
    variant("Constant rate", { rate: 1 }, [number("rate", "Rate"), ...low]),
    variant("Measured trace", { trace: {} }, [number("states", "Most states", "auto"), TRACE]),
  ];
}

const sources = (options) => ({
  kind: "list",
  key: "sources",
  label: "Source",
  variants: sourceVariants(options),
});
const capacity = choice("capacity", "Link", [plain("Constant", "Capacity"), ...sourceVariants()]);
const buffer = number("buffer", "Buffer", "infinite");
const variance = number("variance", "Variance σ²", "0");

const classes = {
  kind: "list",
  key: "classes",
  label: "Class",
  variants: [
    {
      name: "Own sources",
      fits: (value) => value?.sources != null,
      initial: { sources: [sources().variants[0].initial] },
      fields: [NAME, sources()],
    },
    {
      name: "Common chain",
      fits: (value) => value?.rates != null,
      initial: { rates: [0, 1] },
      fields: [NAME, numbers("rates", "Rate in each state of the common chain")],
    },
  ],
};

export const typeOf = (model) => String(model?.type).toLowerCase();

const UNITS = {
  kind: "group",
  key: "units",
  fields: [
    text("amount", "Unit of amounts", "auto"),
    text("time", "Unit of time", "auto"),
    {
      kind: "hint",
      label:
        "Any field takes a unit, such as 10 Mbit/s. These two are for the answer, and for plain numbers.",
    },
  ],
};
const METHOD = word("method", "Method", [
  ["", "Exact"],
  ["bound", "Upper bounds"],
]);

/** The fields beside the model. */
export const answerFields = (model) =>
  ["multiplexer", "shaper"].includes(typeOf(model)) ? [METHOD, UNITS] : [UNITS];

export const NAMED_MODELS = {
  multiplexer: [sources(), capacity, buffer, variance],
  space_priority: [
    sources({ priorities: true }),
    capacity,
    number("threshold", "Threshold"),
    buffer,
    variance,
    number("variance_above", "Variance above", "as below"),
  ],
  strict_priority: [
    { kind: "hint", label: "The first class is served first. Buffers are infinite." },
    classes,
    capacity,
    {
      kind: "folded",
      label: "Common chain of dependent classes",
      fields: [matrix("generator", "Generator, a row to a line", "none")],
    },
  ],
  tandem: [sources(), numbers("capacities", "Capacity of each link, in order")],
  shaper: [
    sources(),
    number("token_rate", "Token rate"),
    number("bucket_size", "Bucket size"),
    number("peak_limit", "Peak limit", "none"),
  ],
  tcp: [
    number("windows", "Window sizes"),
    number("rate_step", "Rate per window step"),
    number("increase_rate", "Increase rate"),
    number("decrease_rate", "Decrease rate"),
    number("capacity", "Capacity"),
    number("buffer", "Buffer"),
  ],
};
