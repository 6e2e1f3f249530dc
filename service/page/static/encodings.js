/** Gzip and base64, for links, files and long requests. */

const through = (data, stream) => new Response(new Blob([data]).stream().pipeThrough(stream));

export const gzip = (text) => through(text, new CompressionStream("gzip")).arrayBuffer();

export const gunzip = (bytes) => through(bytes, new DecompressionStream("gzip")).text();

export function toBase64(buffer) {
  const bytes = new Uint8Array(buffer);
  const parts = [];
  for (let start = 0; start < bytes.length; start += 8192)
    parts.push(String.fromCharCode(...bytes.subarray(start, start + 8192)));
  return btoa(parts.join(""));
}

export const fromBase64 = (text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
