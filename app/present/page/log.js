// From a dropped log to its report.

import { call, explain, runJob } from "./api.js";
import { byId, say } from "./dom.js";
import { readKey } from "./form.js";

const [form, file, report, save] = ["log", "file", "report", "save"].map(byId);

let reading = new AbortController();

// The service's messages name the command's flags, so the page takes those: --unit ms is unit=ms.
function queryOf(flags) {
  const query = new URLSearchParams();
  for (const flag of flags.split(/(?:^|\s)--/).filter((text) => text.trim())) {
    const [, name, value] = flag.trim().match(/^([^\s=]*)[\s=]*(.*)$/);
    query.append(name.replaceAll("-", "_"), value.replace(/(["'])(.*)\1/, "$2"));
  }
  return query;
}

async function advise() {
  const [log] = file.files;
  if (!log) return say("log-status", "Choose a log first.", true);
  reading.abort();
  reading = new AbortController();
  const options = { key: readKey(), signal: reading.signal };
  const showProgress = ({ progress }) =>
    say("log-status", `Reading ${log.name}… ${progress?.done ? `${Math.round(100 * progress.done)}%` : ""}`);
  report.hidden = save.hidden = true;
  showProgress({});
  try {
    const job = await runJob(`advise?${queryOf(byId("options").value)}`, log, options, showProgress);
    if (!job.result) return say("log-status", "Cancelled.");
    report.srcdoc = await call("GET", `advise/${job.id}/report`, options);
    URL.revokeObjectURL(save.href);
    save.href = URL.createObjectURL(new Blob([report.srcdoc], { type: "text/html" }));
    report.hidden = save.hidden = false;
    say("log-status", "");
  } catch (error) {
    if (error.name !== "AbortError") say("log-status", explain(error), true);
  }
}

function fitReport() {
  if (report.hidden) return;
  report.height = 0;
  report.height = report.contentDocument.documentElement.scrollHeight;
}

file.addEventListener("change", advise);
form.addEventListener("submit", (event) => {
  event.preventDefault();
  advise();
});
report.addEventListener("load", fitReport);
window.addEventListener("resize", fitReport);

// Anywhere on the page, since a near miss would have the browser open the file instead.
document.addEventListener("dragover", (event) => event.preventDefault());
document.addEventListener("drop", (event) => {
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  file.files = event.dataTransfer.files;
  form.scrollIntoView();
  advise();
});
