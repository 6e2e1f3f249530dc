/**
 * The fields that say how a trace is read. Each has a `label`, and the `question` that is put when
 * the file leaves it open. `choices` gives a name and an explanation for each of its values.
 */

export const TRACE_OPTIONS = {
  column: { label: "Column", question: "Which column holds the traffic?" },
  kind: {
    label: "Each value is",
    question: "What is each value in the file?",
    choices: {
      rate: ["A rate", "such as Mbit/s or kW"],
      amount: ["An amount per interval", "such as the bytes in each five minutes"],
      counter: ["A running counter", "a total that grows, as from SNMP"],
      events: ["One arrival", "a row for each packet or request"],
    },
  },
  unit: { label: "Unit", question: "What unit are the values in?" },
  interval: { label: "Interval", question: "How much time does each value cover?" },
  time_column: { label: "Time column", question: "Which column holds the times?" },
  sheet: { label: "Sheet", question: "Which sheet holds the traffic?" },
  date_order: {
    label: "Dates have",
    question: "Does the day or the month come first in the dates?",
    choices: {
      day_first: ["The day first", "01/02 is 1 February"],
      month_first: ["The month first", "01/02 is 2 January"],
    },
  },
  decimal_mark: {
    label: "Decimal mark",
    question: "Which is the decimal mark?",
    choices: {
      ".": ["A point", "1,234 is over a thousand"],
      ",": ["A comma", "1,234 is a little over one"],
    },
  },
};
