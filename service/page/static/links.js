/** A link to what is on the page. It is all in the fragment, which a browser sends to no server. */

import { fromBase64, gunzip, gzip, toBase64 } from "./encodings.js";
import { Problem } from "./problems.js";

const PREFIX = "#link=";
const VERSION = 1;

export const isLink = (hash) => hash.startsWith(PREFIX);

export async function linkTo(contents) {
  const packed = toBase64(await gzip(JSON.stringify({ version: VERSION, ...contents })));
  const safe = packed.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
  return new URL(PREFIX + safe, location.href).href;
}

/** Give the link's contents to `show`. They may be anything, so its failure is the link's. */
export async function openLink(hash, show) {
  try {
    const packed = hash.slice(PREFIX.length).replaceAll("-", "+").replaceAll("_", "/");
    const contents = JSON.parse(await gunzip(fromBase64(packed)));
    if (contents.version !== VERSION) throw new RangeError("unknown version");
    show(contents);
  } catch {
    throw new Problem({
      title: "This link cannot be opened",
      detail: "It was cut short on its way, or made by a newer fluidq. Ask for it again.",
    });
  }
}
