// A job whose result is a report, which the service writes and a frame shows.

import { call, explain, runJob } from "./api.js";
import { byId, say } from "./dom.js";
import { readKey } from "./form.js";

// The service's messages name the command's flags, so the page takes those: --unit ms is unit=ms.
function queryOf(flags) {
  const query = new URLSearchParams();
  for (const flag of flags.split(/(?:^|\s)--/).filter((text) => text.trim())) {
    const [, name, value] = flag.trim().match(/^([^\s=]*)[\s=]*(.*)$/);
    query.append(name.replaceAll("-", "_"), value.replace(/(["'])(.*)\1/, "$2"));
  }
  return query;
}

// Gives a function that runs a job of this route, in place of any earlier one.
export function reporter(route, ids) {
  const [frame, save] = [ids.frame, ids.save].map(byId);
  let running = new AbortController();

  function fit() {
    if (frame.hidden) return;
    frame.height = 0;
    frame.height = frame.contentDocument.documentElement.scrollHeight;
  }
  frame.addEventListener("load", () => {
    frame.contentDocument.addEventListener("toggle", fit, true);
    fit();
  });
  window.addEventListener("resize", fit);

  return async ({ body, flags, doing, onError = () => false }) => {
    running.abort();
    running = new AbortController();
    const options = { key: readKey(), signal: running.signal };
    const showProgress = ({ progress }) =>
      say(ids.status, `${doing}… ${progress?.done ? `${Math.round(100 * progress.done)}%` : ""}`);
    frame.hidden = save.hidden = true;
    showProgress({});
    try {
      const job = await runJob(`${route}?${queryOf(flags)}`, body, options, showProgress);
      if (!job.result) return say(ids.status, "Cancelled.");
      const names = new URLSearchParams((job.names ?? []).map((name) => ["name", name]));
      frame.srcdoc = await call("GET", `${route}/${job.id}/report?${names}`, options);
      URL.revokeObjectURL(save.href);
      save.href = URL.createObjectURL(new Blob([frame.srcdoc], { type: "text/html" }));
      frame.hidden = save.hidden = false;
      say(ids.status, job.warnings?.join(" ") ?? "");
    } catch (error) {
      if (error.name !== "AbortError") say(ids.status, onError(error) ? "See the message above." : explain(error), true);
    }
  };
}
