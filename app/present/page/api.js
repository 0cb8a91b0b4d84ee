// Calls to the service, and the curl command for the same call.

export class Problem extends Error {
  constructor({ status, detail, errors = [] }) {
    super(detail);
    this.status = status;
    this.errors = errors;
  }
}

export async function call(method, path, { body, key, signal, wait } = {}) {
  const isForm = body instanceof FormData; // The browser then writes the type, with its boundary.
  const headers = isForm ? {} : { "Content-Type": "application/json" };
  if (key) headers.Authorization = `Bearer ${key.replace(/[^!-~]/g, "?")}`; // Keys are ASCII.
  if (wait) headers.Prefer = `wait=${wait}`;
  const content = isForm || body instanceof Blob ? body : JSON.stringify(body);
  const response = await fetch(path, { method, headers, signal, body: content });
  if (!response.ok) throw new Problem(await response.json());
  return response.headers.get("Content-Type").startsWith("text/") ? response.text() : response.json();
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

export function curlCommand(route, body, hasKey) {
  const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;
  const words = ["curl", quoted(new URL(route, location.href).href)];
  if (hasKey) words.push('-H "Authorization: Bearer $THRESHOLDQ_API_KEY"');
  if (route === "solve") words.push("-H 'Prefer: wait=30'");
  return `${words.join(" ")} \\\n  -d ${quoted(JSON.stringify(body))}`;
}
