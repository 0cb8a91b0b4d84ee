// Calls to the service, and the curl command for the same call.

export class Problem extends Error {
  constructor({ status, detail, errors = [] }) {
    super(detail);
    this.status = status;
    this.errors = errors;
  }
}

export async function call(method, path, { body, key, signal, wait } = {}) {
  const headers = { "Content-Type": "application/json" };
  if (key) headers.Authorization = `Bearer ${key.replace(/[^!-~]/g, "?")}`; // Keys are ASCII.
  if (wait) headers.Prefer = `wait=${wait}`;
  const response = await fetch(path, { method, headers, signal, body: JSON.stringify(body) });
  const answer = await response.json();
  if (!response.ok) throw new Problem(answer);
  return answer;
}

export function curlCommand(route, body, hasKey) {
  const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;
  const words = ["curl", quoted(new URL(route, location.href).href)];
  if (hasKey) words.push('-H "Authorization: Bearer $THRESHOLDQ_API_KEY"');
  if (route === "solve") words.push("-H 'Prefer: wait=30'");
  return `${words.join(" ")} \\\n  -d ${quoted(JSON.stringify(body))}`;
}
