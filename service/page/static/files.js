/**
 * Users' files. A request on the page holds `{attached: name, fingerprint}` in place of a file's
 * contents, so that its JSON stays readable and a link carries no measurements.
 */

import { blobToBase64 } from "./encodings.js";
import { keepFile, recallFile } from "./file-store.js";
import { childPointer, isContainer } from "./pointer.js";
import { Problem } from "./problems.js";

// Far beyond a server's usual limit, and near what a tab can hold as one string.
const MOST_BYTES = 256e6;
const MOST_PLAIN_BYTES = 500_000;
// Each piece is handled in a few milliseconds, so the page keeps responding.
const PIECE_BYTES = 256 * 1024;

const refusal = (detail) => new Problem({ title: "This file cannot be read", detail });

/** Keep a File, and give the fields that stand for it in a trace. */
export async function attach(file, { signal, onProgress } = {}) {
  if (file.size > MOST_BYTES) throw refusal("It is too large. Export a part of it, or gzip it.");
  const read = (start, end) =>
    file
      .slice(start, end)
      .arrayBuffer()
      .then(
        (buffer) => new Uint8Array(buffer),
        () => {
          throw refusal("The browser could not open it. If it is a folder, choose a file in it.");
        },
      );
  const isLarge = file.size > MOST_PLAIN_BYTES;
  const zipper = isLarge && !isCompressed(await read(0, 4)) ? new CompressionStream("gzip") : null;
  const zipped = zipper && new Response(zipper.readable).blob();
  const writer = zipper?.writable.getWriter();
  const hash = new Fingerprint();
  for (let start = 0; start < file.size; start += PIECE_BYTES) {
    signal?.throwIfAborted();
    onProgress?.({ doing: "Opening the file…", progress: start / file.size });
    const piece = await read(start, start + PIECE_BYTES);
    hash.add(piece);
    await writer?.write(piece);
  }
  await writer?.close();
  const text = isLarge ? null : asText(await read(0, file.size));
  const contents = text === null ? { file: await base64Blob((await zipped) ?? file) } : { text };
  signal?.throwIfAborted();
  keepFile(String(hash), contents);
  return { attached: file.name, fingerprint: String(hash) };
}

async function base64Blob(blob) {
  // Three bytes make four letters, so pieces of this length can be joined.
  const [length, pieces] = [3 * PIECE_BYTES, []];
  for (let start = 0; start < blob.size; start += length)
    pieces.push(new Blob([await blobToBase64(blob.slice(start, start + length))]));
  return new Blob(pieces);
}

/** Gzip, or a zip archive such as a workbook. */
const isCompressed = (start) => start.join().startsWith("31,139,") || start.join() === "80,75,3,4";

/** Null unless the bytes are UTF-8 text. The server tells any other encoding. */
function asText(bytes) {
  try {
    const text = new TextDecoder("utf-8", { fatal: true }).decode(bytes);
    return text.includes("\0") ? null : text;
  } catch {
    return null;
  }
}

/** Two 32-bit multiplicative hashes. A page served by plain HTTP has no `crypto.subtle`. */
class Fingerprint {
  #halves = [1, 2];

  add(bytes) {
    let [one, other] = this.#halves;
    for (let index = 0; index < bytes.length; index++) {
      one = Math.imul(one ^ bytes[index], 0x01000193);
      other = Math.imul(other + bytes[index], 0x9e3779b1);
      other ^= other >>> 15;
    }
    this.#halves = [one, other];
  }

  toString() {
    return this.#halves.map((half) => (half >>> 0).toString(16).padStart(8, "0")).join("");
  }
}

/** Each attached trace in a request, as [pointer, trace]. */
export function attachmentsIn(value, pointer = "") {
  if (!isContainer(value)) return [];
  if (typeof value.attached === "string" || (pointer.endsWith("/trace") && !hasContents(value)))
    return [[pointer, value]];
  return Object.entries(value).flatMap(([key, item]) =>
    isContainer(item) ? attachmentsIn(item, childPointer(pointer, key)) : [],
  );
}

const hasContents = ({ values, text, file }) => (values ?? text ?? file) != null;

/** A request as the server takes it: with the contents of its files, as text or as Blobs. */
export async function withFiles(request) {
  const copy = structuredClone(request);
  for (const [pointer, trace] of attachmentsIn(copy)) {
    const contents = await recallFile(trace.fingerprint);
    if (!contents) {
      const detail = trace.attached
        ? `A link does not carry the file. Choose ${trace.attached} to ask a question about it.`
        : "Choose the file of this trace.";
      throw Problem.at(pointer, detail, "A file is missing");
    }
    delete trace.attached;
    delete trace.fingerprint;
    Object.assign(trace, contents);
  }
  return copy;
}
