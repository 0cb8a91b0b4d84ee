// From a dropped log to its report.

import { byId, say } from "./dom.js";
import { reporter } from "./report.js";

const [form, file] = ["log", "file"].map(byId);
const run = reporter("advise", { frame: "report", save: "save", status: "log-status" });

function advise() {
  const [log] = file.files;
  if (!log) return say("log-status", "Choose a log first.", true);
  run({ body: log, flags: byId("options").value, doing: `Reading ${log.name}` });
}

file.addEventListener("change", advise);
form.addEventListener("submit", (event) => {
  event.preventDefault();
  advise();
});

// Anywhere else on the page, since a near miss would have the browser open the file instead.
document.addEventListener("dragover", (event) => event.preventDefault());
document.addEventListener("drop", (event) => {
  if (event.defaultPrevented || !event.dataTransfer.files.length) return;
  event.preventDefault();
  file.files = event.dataTransfer.files;
  form.scrollIntoView();
  advise();
});
