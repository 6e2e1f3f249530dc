/** The HTTP API. */

import { apiKey, askForKey } from "./access.js";
import { gzip } from "./encodings.js";
import { Problem } from "./problems.js";

const NO_ANSWER = "The service is unavailable";
const FIRST_POLL_MS = 15;
const SLOWEST_POLL_MS = 400;
const LONG_BODY = 50_000;

export async function getJson(path, options) {
  return (await send(path, options)).json();
}

/**
 * The answer as a Blob. Aborting `signal` stops the work on the server too. The server keeps a job's
 * answer, which may be large, so a job is used only for its progress or its longer time limit.
 */
export async function ask(
  { path, hasProgress },
  request,
  { accept = "application/json", ...watch },
) {
  const headers = { "Content-Type": "application/json", Accept: accept };
  const post = { method: "POST", headers, body: JSON.stringify(request) };
  if (post.body.length > LONG_BODY) {
    post.body = await gzip(post.body);
    headers["Content-Encoding"] = "gzip";
  }
  if (!hasProgress) {
    try {
      return await (await send(path, { ...post, signal: watch.signal })).blob();
    } catch (error) {
      if (error.code !== "timeout") throw error;
    }
  }
  return runJob(path, { ...post, headers: { ...headers, Prefer: "respond-async" } }, watch);
}

/** The same, parsed. It is never given once `signal` is aborted. */
export async function askJson(operation, request, watch) {
  const answer = JSON.parse(await (await ask(operation, request, watch)).text());
  watch.signal.throwIfAborted();
  return answer;
}

async function runJob(path, post, { signal, onProgress }) {
  signal.throwIfAborted();
  // This call is never aborted: without the job's id, there would be no cancelling it.
  let job = await getJson(path, post);
  const address = `v1/jobs/${job.id}`;
  try {
    for (
      let pause = FIRST_POLL_MS;
      isUnfinished(job);
      pause = Math.min(1.5 * pause, SLOWEST_POLL_MS)
    ) {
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
  const response = await fetch(path, { ...options, headers: { ...headers, ...access } }).catch(
    () => {
      options.signal?.throwIfAborted();
      throw new Problem({
        title: NO_ANSWER,
        detail: "The server does not answer. Check that it runs.",
      });
    },
  );
  if (response.ok) return response;
  if (response.status === 401) askForKey();
  const fallback = {
    title: NO_ANSWER,
    detail: `The server answered with status ${response.status}.`,
  };
  throw new Problem({ ...fallback, ...(await response.json().catch(() => ({}))) });
}
