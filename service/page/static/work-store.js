/** Snapshots of the user's work, by id. They last as long as the browser's tab. */

const PREFIX = "fluidq-work-";

const inMemory = new Map();

/** Ids sort by age. */
export const newWorkId = () => `${Date.now()}-${Math.random().toString(36).slice(2, 6)}`;

/** Storage is small. To make room the answers go first, as they can be asked again; then old work. */
export function keepWork(id, snapshot) {
  inMemory.set(id, snapshot);
  if (store(id, JSON.stringify(snapshot))) return;
  const withoutAnswers = (key, value) => (key === "answered" ? undefined : value);
  const ids = Object.keys(sessionStorage)
    .filter((key) => key.startsWith(PREFIX))
    .map((key) => key.slice(PREFIX.length))
    .sort();
  const text = JSON.stringify(snapshot, withoutAnswers);
  while (!store(id, text) && ids.length > 0) sessionStorage.removeItem(PREFIX + ids.shift());
}

export const recallWork = (id) =>
  inMemory.get(id) ?? JSON.parse(sessionStorage.getItem(PREFIX + id));

function store(id, text) {
  try {
    sessionStorage.setItem(PREFIX + id, text);
    return true;
  } catch {
    return false;
  }
}
