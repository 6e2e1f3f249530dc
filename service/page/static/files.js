/** A user's file as the fields of a trace. */

import { toBase64 } from "./encodings.js";
import { Problem } from "./problems.js";

// Far beyond a server's usual limit, and near what a tab can hold as one string.
const MOST_BYTES = 256e6;

/** `text` if it is UTF-8. Any other encoding, a workbook or an archive goes as `file`. */
export async function traceFields(file) {
  const refusal = (detail) => new Problem({ title: "This file cannot be read", detail });
  if (file.size > MOST_BYTES) throw refusal("It is too large. Export a part of it, or gzip it.");
  const bytes = await file.arrayBuffer().catch(() => {
    throw refusal("The browser could not open it. If it is a folder, choose a file in it.");
  });
  try {
    const text = new TextDecoder("utf-8", { fatal: true }).decode(bytes);
    if (!text.includes("\0")) return { text };
  } catch {
    // The server tells the encoding.
  }
  return { file: toBase64(bytes) };
}
