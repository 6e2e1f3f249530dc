/** A link to what is on the page. It is all in the fragment, which a browser sends to no server. */

import { blobToBase64, fromBase64, gunzip, gzip } from "./encodings.js";
import { Problem } from "./problems.js";

const PREFIX = "#link=";
// Version 2 changed what a link to a trace holds. `migrateTraceLink` reads both.
const VERSION = 2;

export const isLink = (hash) => hash.startsWith(PREFIX);

export async function linkTo(contents) {
  const packed = await blobToBase64(await gzip(JSON.stringify({ version: VERSION, ...contents })));
  const safe = packed.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
  return new URL(PREFIX + safe, location.href).href;
}

/** Give the link's contents to `show`. If it throws, the link is reported as broken. */
export async function openLink(hash, show) {
  try {
    const packed = hash.slice(PREFIX.length).replaceAll("-", "+").replaceAll("_", "/");
    const contents = JSON.parse(await gunzip(fromBase64(packed)));
    if (![1, VERSION].includes(contents.version)) throw new RangeError("unknown version");
    show(contents);
  } catch {
    throw new Problem({
      title: "This link cannot be opened",
      detail: "It was cut short on its way, or made by a newer fluidq. Ask for it again.",
    });
  }
}
