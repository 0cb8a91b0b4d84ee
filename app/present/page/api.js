// Calls to the service, and the curl command for the same call.

import { byId } from "./dom.js";

const apiKey = () => byId("key").value.trim();

export class Problem extends Error {
  constructor({ status, detail, errors = [], choices = [] }) {
    super(detail);
    Object.assign(this, { status, errors, choices });
  }
}

export async function call(method, path, { body, signal, wait } = {}) {
  const isForm = body instanceof FormData; // The browser then writes the type, with its boundary.
  const headers = isForm ? {} : { "Content-Type": "application/json" };
  if (apiKey()) headers.Authorization = `Bearer ${apiKey().replace(/[^!-~]/g, "?")}`; // Keys are ASCII.
  if (wait) headers.Prefer = `wait=${wait}`;
  const content = isForm || body instanceof Blob ? body : JSON.stringify(body);
  const response = await fetch(path, { method, headers, signal, body: content });
  const fromProxy = () => ({ status: response.status, detail: `The request failed with status ${response.status}.` });
  if (!response.ok) throw new Problem(await response.json().catch(fromProxy));
  return response.headers.get("Content-Type").startsWith("text/") ? response.blob() : response.json();
}

// Posts a job and follows it to its end. A cancelled job has no result.
export async function runJob(path, body, options, onPending) {
  const route = path.split("?")[0];
  let job = await call("POST", path, { ...options, body, wait: 0.25 });
  const { names, warnings } = job; // Only the reply to a POST has them.
  while (job.status === "queued" || job.status === "running") {
    onPending(job);
    job = await call("GET", `${route}/${job.id}`, { ...options, wait: 0.5 });
  }
  if (job.error) throw new Problem(job.error);
  return { ...job, names, warnings };
}

export function explain(error) {
  if (error instanceof Problem) return error.message;
  if (error instanceof TypeError) return "The service cannot be reached.";
  throw error;
}

export function curlCommand(route, body) {
  const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;
  const words = ["curl", quoted(new URL(route, location.href).href)];
  if (apiKey()) words.push('-H "Authorization: Bearer $THRESHOLDQ_API_KEY"');
  if (route === "solve") words.push("-H 'Prefer: wait=30'");
  return `${words.join(" ")} \\\n  -d ${quoted(JSON.stringify(body))}`;
}
