/** The HTTP API. Every question goes as a job, which has progress and can be cancelled. */

import { apiKey, askForKey } from "./access.js";
import { Problem } from "./problems.js";

const FIRST_POLL_MS = 15;
const SLOWEST_POLL_MS = 400;

export async function getJson(path, options) {
  return (await send(path, options)).json();
}

/** The answer as a Blob. Aborting `signal` cancels the job on the server too. */
export async function ask(path, request, { accept = "application/json", signal, onProgress }) {
  const headers = { "Content-Type": "application/json", Accept: accept, Prefer: "respond-async" };
  // This call is never aborted: without the job's id, there would be no cancelling it.
  let job = await getJson(path, { method: "POST", headers, body: JSON.stringify(request) });
  const address = `v1/jobs/${job.id}`;
  try {
    for (let pause = FIRST_POLL_MS; isUnfinished(job); pause = Math.min(1.5 * pause, SLOWEST_POLL_MS)) {
      signal.throwIfAborted();
      onProgress(job);
      await sleep(pause, signal);
      job = await getJson(address, { signal });
    }
    return await (await send(`${address}/result`, { signal })).blob();
  } finally {
    // Nobody waits for the job any more. If this fails too, its time limit ends it.
    if (isUnfinished(job)) send(address, { method: "DELETE", keepalive: true }).catch(() => {});
  }
}

const isUnfinished = (job) => job.status === "queued" || job.status === "running";

function sleep(milliseconds, signal) {
  return new Promise((resolve) => {
    setTimeout(resolve, milliseconds);
    signal.addEventListener("abort", resolve, { once: true });
  });
}

async function send(path, { headers, ...options } = {}) {
  // A header cannot carry every character, and no key has the others.
  const key = apiKey().replace(/[^ -~]/g, "?");
  const access = key ? { Authorization: `Bearer ${key}` } : {};
  const response = await fetch(path, { ...options, headers: { ...headers, ...access } }).catch(() => {
    options.signal?.throwIfAborted();
    throw new Problem({ code: "unavailable", detail: "The server does not answer. Check that it runs." });
  });
  if (response.ok) return response;
  if (response.status === 401) askForKey();
  const fallback = { code: "unavailable", detail: `The server answered with status ${response.status}.` };
  throw new Problem({ ...fallback, ...(await response.json().catch(() => ({}))) });
}
