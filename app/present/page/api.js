// Calls to the service, and the curl command for the same call.

import { byId } from "./dom.js";
import { recall, remember } from "./memory.js";

let apiKey = recall("key");

export class Problem extends Error {
  constructor({ status, detail, errors = [], choices = [], question }) {
    super(detail);
    Object.assign(this, { status, errors, choices, question });
  }
}

export function useKey(key) {
  apiKey = key.trim().replace(/[^!-~]/g, "?"); // Keys are ASCII.
  remember("key", apiKey);
}

function askForKey(tried) {
  const detail = tried ? "That API key is wrong." : "This service needs its API key.";
  byId("access").hidden = false;
  byId("refusal").textContent = detail;
  byId("key").select();
  return new Problem({ status: 401, detail });
}

export async function call(method, path, { body, signal, wait } = {}) {
  const [isForm, key] = [body instanceof FormData, apiKey]; // The browser writes a form's type, with its boundary.
  const headers = isForm ? {} : { "Content-Type": "application/json" };
  if (key) headers.Authorization = `Bearer ${key}`;
  if (wait) headers.Prefer = `wait=${wait}`;
  const content = isForm || body instanceof Blob ? body : JSON.stringify(body);
  const cutOff = (error) => Promise.reject(signal?.aborted ? error : new Problem({ detail: "The service cannot be reached." }));
  const response = await fetch(path, { method, headers, signal, body: content }).catch(cutOff);
  if (response.status === 401) throw askForKey(key);
  const fromProxy = () => ({ status: response.status, detail: `The request failed with status ${response.status}.` });
  if (!response.ok) throw new Problem(await response.json().catch(fromProxy));
  return (response.headers.get("Content-Type").startsWith("application/json") ? response.json() : response.blob()).catch(cutOff);
}

// Posts a job and follows it to its end. A cancelled job has no result.
export async function runJob(path, body, { signal, onPending }) {
  let job = await call("POST", path, { signal, body, wait: 0.25 });
  const [{ names = [], warnings = [] }, address] = [job, `${path.split("?")[0]}/${job.id}`]; // Only this reply has them.
  while (job.status === "queued" || job.status === "running") {
    onPending(address, job);
    job = await call("GET", address, { signal, wait: 0.5 });
  }
  if (job.error) throw new Problem(job.error);
  return { ...job, address, names, warnings };
}

export function curlCommand(route, body) {
  const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;
  const words = ["curl", quoted(new URL(route, location.href).href)];
  if (apiKey) words.push('-H "Authorization: Bearer $THRESHOLDQ_API_KEY"');
  if (route === "solve") words.push("-H 'Prefer: wait=30'");
  return `${words.join(" ")} \\\n  -d ${quoted(JSON.stringify(body))}`;
}
