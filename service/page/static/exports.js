/** Taking a question or its answer away from the page. */

import { apiKey } from "./access.js";
import { element } from "./dom.js";
import { jsonBlob } from "./encodings.js";

// A system limits the length of one argument.
const LONGEST_ARGUMENT = 30_000;

const shellQuote = (text) => `'${text.replaceAll("'", `'\\''`)}'`;

/** The key is named and not spelled out, so that the command is safe to pass on. */
export async function curlCommand(path, body) {
  const json = await jsonBlob(body).text();
  return [
    `curl ${shellQuote(new URL(path, document.baseURI).href)}`,
    "-H 'Content-Type: application/json'",
    ...(apiKey() ? ['-H "Authorization: Bearer $FLUIDQ_API_KEY"'] : []),
    json.length > LONGEST_ARGUMENT ? `-d @- <<'EOF'\n${json}\nEOF` : `-d ${shellQuote(json)}`,
  ].join(" \\\n  ");
}

/** A spreadsheet runs a cell that starts like a formula, whichever separator it splits on. */
const asText = (text) =>
  text.replace(/(?<=^|[,;:|\s])(?="*[=+\-@]\s*\S)/g, "'").replaceAll('"', '""');

/** Rows of numbers, text and nulls as a CSV file. */
export function csvBlob(rows) {
  const cell = (value) =>
    typeof value === "number" ? value : value == null ? "" : `"${asText(String(value))}"`;
  const lines = rows.map((row) => `${row.map(cell).join(",")}\r\n`);
  return new Blob(["\ufeff", ...lines], { type: "text/csv" });
}

export function save(blob, name) {
  const href = URL.createObjectURL(blob);
  element("a", { href, download: `fluidq-${name}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
