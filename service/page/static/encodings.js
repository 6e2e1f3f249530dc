/** Gzip and base64, for links, files and long requests. */

const through = (data, stream) => new Response(new Blob([data]).stream().pipeThrough(stream));

export const gzip = (text) => through(text, new CompressionStream("gzip")).blob();

export const gunzip = (bytes) => through(bytes, new DecompressionStream("gzip")).text();

export function blobToBase64(blob) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result.slice(reader.result.lastIndexOf(",") + 1));
    reader.onerror = () => reject(reader.error);
    reader.readAsDataURL(blob);
  });
}

export const fromBase64 = (text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));

/** JSON in which each Blob becomes a string of its contents, without a copy. They need no escapes. */
export function jsonBlob(value) {
  const [blobs, mark] = [[], `blob-${Math.random()}`];
  const text = JSON.stringify(value, (_, item) =>
    item instanceof Blob ? blobs.push(item) && mark : item,
  );
  return new Blob(text.split(mark).flatMap((part, index) => [part, blobs[index] ?? ""]));
}
