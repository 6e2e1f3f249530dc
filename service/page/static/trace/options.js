/** The fields of a trace that say how its file is read. The schema lists them. */

import { SCHEMAS } from "../schema/document.js";
import { fieldsOf, findField, inWords } from "../schema/fields.js";

const CONTENTS = ["values", "times", "text", "file"];

/** For some values: a name, and an explanation for the button that offers it. */
const CHOICES = {
  kind: {
    rate: ["A rate", "such as Mbit/s or kW"],
    amount: ["An amount per interval", "such as the bytes in each five minutes"],
    counter: ["A running counter", "a total that grows, as from SNMP"],
    events: ["One arrival", "a row for each packet or request"],
  },
  date_order: {
    day_first: ["The day first", "01/02 is 1 February"],
    month_first: ["The month first", "01/02 is 2 January"],
  },
  bad_cells: { skip: ["Leave them out", "they count as gaps"], refuse: ["Ask about them"] },
  decimal_mark: {
    ".": ["A point", "1,234 is over a thousand"],
    ",": ["A comma", "1,234 is a little over one"],
  },
};

export const TRACE_OPTIONS = fieldsOf(SCHEMAS.Trace)
  .filter(({ key }) => !CONTENTS.includes(key))
  .map((field) => ({
    ...field,
    blank: field.blank ?? (field.kind === "word" ? "From the file" : "from the file"),
    names: Object.fromEntries(
      Object.entries(CHOICES[field.key] ?? {}).map(([value, [name]]) => [value, name]),
    ),
  }));

export const traceOption = (key) => findField(TRACE_OPTIONS, key);

/** A name and perhaps an explanation. A value that is no word of the schema is the user's text. */
export function describeChoice(key, value) {
  const isWord = traceOption(key).kind === "word";
  return (isWord && (CHOICES[key]?.[value] ?? [inWords(String(value))])) || [String(value)];
}

export const optionsOf = (trace) =>
  Object.fromEntries(Object.entries(trace).filter(([key]) => traceOption(key)));

export const describeOptions = (options) =>
  Object.entries(options)
    .map(([key, value]) => `${traceOption(key).label}: ${describeChoice(key, value)[0]}`)
    .join("; ");

const PICKS_CELLS = ["column", "series", "sheet", "time_column"];

/** The trace with `changes` made. Leave to skip bad cells does not pass to other cells. */
export function withOptions(trace, changes) {
  const differs = (key) =>
    key in changes && JSON.stringify(changes[key]) !== JSON.stringify(trace[key]);
  const picksOthers = PICKS_CELLS.some(differs) && !differs("bad_cells");
  const entries = Object.entries({
    ...trace,
    ...changes,
    ...(picksOthers && { bad_cells: undefined }),
  });
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined && value !== ""));
}
