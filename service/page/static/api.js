/** The HTTP API. */

import { apiKey, askForKey } from "./access.js";
import { watchIdleness } from "./dom.js";
import { gzip, jsonBlob } from "./encodings.js";
import { Problem } from "./problems.js";

const NO_ANSWER = "The service is unavailable";
const FIRST_POLL_MS = 15;
const SLOWEST_POLL_MS = 400;
// About half a minute in all, which outlasts a restart of the server or a change of network.
const RETRY_MS = [100, 300, 1000, 2000, 4000, 8000, 15_000];
const LONG_BODY = 50_000;
const LONGEST_COMPRESSED = 2_000_000;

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
  const post = { method: "POST", headers, body: jsonBlob(request) };
  if (post.body.size > LONG_BODY) post.upload = watch;
  else post.body = await post.body.text();
  // A longer body is mostly a file that is compressed already.
  if (post.upload && post.body.size < LONGEST_COMPRESSED) {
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

async function runJob(path, post, watch) {
  const { signal, onProgress } = watch;
  signal.throwIfAborted();
  // Once it is sent, this call is not aborted: the job's id is needed to cancel the job.
  let job = await getJson(path, post);
  const address = `v1/jobs/${job.id}`;
  try {
    for (let pause = FIRST_POLL_MS; isUnfinished(job); pause *= 1.5) {
      signal.throwIfAborted();
      onProgress(job);
      await sleep(Math.min(pause, SLOWEST_POLL_MS), signal);
      job = JSON.parse(await (await getWithRetries(address, watch)).text());
    }
    return await getWithRetries(`${address}/result`, watch, job.status === "failed");
  } finally {
    // Nobody waits for the job any more. If this fails too, its time limit ends it.
    if (isUnfinished(job)) send(address, { method: "DELETE", keepalive: true }).catch(() => {});
  }
}

const isUnfinished = (job) => job.status === "queued" || job.status === "running";

/** The body as a Blob. Where `isProblemExpected`, the server's own problem is the final answer. */
async function getWithRetries(path, { signal, onProgress }, isProblemExpected = false) {
  for (const pause of [...RETRY_MS, null]) {
    try {
      return await (await send(path, { signal })).blob().catch(() => noAnswer(signal));
    } catch (error) {
      const isFinal = error.code && (error.status < 500 || isProblemExpected);
      if (signal.aborted || isFinal || pause === null) throw error;
    }
    onProgress({ doing: "The server does not answer. Trying again…" });
    await sleep(pause, signal);
  }
}

function sleep(milliseconds, signal) {
  return new Promise((resolve) => {
    setTimeout(resolve, milliseconds);
    signal.addEventListener("abort", resolve, { once: true });
  });
}

function noAnswer(signal) {
  signal?.throwIfAborted();
  throw new Problem({
    title: NO_ANSWER,
    detail: "The server does not answer. Check that it runs.",
  });
}

async function send(path, { headers, upload, ...options } = {}) {
  // A header takes printable ASCII only, and so does a valid key.
  const key = apiKey().replace(/[^ -~]/g, "?");
  const init = {
    ...options,
    headers: { ...headers, ...(key && { Authorization: `Bearer ${key}` }) },
  };
  const isIdle = watchIdleness();
  const sending = upload ? postWithProgress(path, init, upload) : fetch(path, init);
  const response = await sending.catch(() => noAnswer(options.signal));
  if (response.ok) return response;
  if (response.status === 401) askForKey(isIdle());
  const fallback = {
    title: NO_ANSWER,
    detail: `The server answered with status ${response.status}.`,
  };
  throw new Problem({ ...fallback, ...(await response.json().catch(() => ({}))) });
}

/** Like `fetch`, which cannot report how much it has sent. `watch` may abort it until all is sent. */
function postWithProgress(path, { headers, body, signal }, watch) {
  return new Promise((resolve, reject) => {
    watch.signal.throwIfAborted();
    const request = new XMLHttpRequest();
    const abort = () => request.abort();
    request.open("POST", path);
    request.responseType = "blob";
    for (const [name, value] of Object.entries(headers)) request.setRequestHeader(name, value);
    watch.signal.addEventListener("abort", abort);
    request.upload.onprogress = ({ loaded, total }) =>
      watch.onProgress({ doing: "Sending…", progress: loaded / total });
    request.upload.onload = () => {
      if (!signal) watch.signal.removeEventListener("abort", abort);
      watch.onProgress({});
    };
    request.onload = () => resolve(new Response(request.response, { status: request.status }));
    request.onerror = request.onabort = reject;
    watch.onProgress({ doing: "Sending…" });
    request.send(body);
  });
}
