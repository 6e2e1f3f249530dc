/**
 * The contents of files, by fingerprint. The browser's database keeps them over a reload, and
 * the first visit after a day removes them. Without a database they last as long as the page.
 */

const STORE = "files";
const KEPT_MS = 24 * 3600 * 1000;

const inMemory = new Map();

const resultOf = (request) =>
  new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });

async function open() {
  const request = indexedDB.open("fluidq", 1);
  request.onupgradeneeded = () =>
    request.result.createObjectStore(STORE).createIndex("keptAt", "keptAt");
  return resultOf(request);
}

const database = open();

/** Gives undefined if the database fails, as it does in some private windows or on a full disk. */
const withStore = (use) =>
  database
    .then((opened) => use(opened.transaction(STORE, "readwrite").objectStore(STORE)))
    .catch(() => undefined);

withStore(async (store) => {
  const expired = IDBKeyRange.upperBound(Date.now() - KEPT_MS);
  for (const key of await resultOf(store.index("keptAt").getAllKeys(expired))) store.delete(key);
});

export function keepFile(fingerprint, contents) {
  inMemory.set(fingerprint, contents);
  withStore((store) => resultOf(store.put({ contents, keptAt: Date.now() }, fingerprint)));
}

export async function recallFile(fingerprint) {
  if (typeof fingerprint !== "string") return undefined;
  if (!inMemory.has(fingerprint)) {
    const record = await withStore((store) => resultOf(store.get(fingerprint)));
    if (record) inMemory.set(fingerprint, record.contents);
  }
  return inMemory.get(fingerprint);
}
