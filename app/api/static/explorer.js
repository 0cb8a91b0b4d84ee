// Ties the form to the service and the answers to the page.

import { Problem, call, curlCommand } from "./api.js";
import { addServer, clearErrors, readFleet, readKey, showErrors } from "./form.js";
import { showPlot, sweep } from "./plot.js";
import { rounded, showFigures, showThresholds } from "./tables.js";

const PAPER_FLEET = [[20, 5], [8, 4], [4, 3], [2, 2], [1, 1]];

const [form, results, status, cancel, route] = ["fleet", "results", "status", "cancel", "route"]
  .map((id) => document.getElementById(id));

let calculation = new AbortController();
let shown = null;

function say(text, failed = false) {
  status.textContent = text;
  status.classList.toggle("failed", failed);
}

function render() {
  if (!shown) return;
  const { fleet, formula, network, curve, exact } = shown;
  results.hidden = false;
  showThresholds(fleet, [formula, network, exact]);
  showFigures(exact);
  showPlot(fleet, curve.results, exact);
}

function showCommand() {
  document.querySelector("#curl").textContent = curlCommand(route.value, readFleet(), readKey());
  results.classList.toggle("stale", JSON.stringify(readFleet()) !== JSON.stringify(shown?.fleet));
}

function describe({ status, progress }) {
  if (status === "queued") return "Waiting for a worker…";
  if (!progress?.iteration) return "Solving…";
  return `Solving: iteration ${progress.iteration}, cost ${rounded(progress.average_cost)}…`;
}

async function solve(fleet, options) {
  let job = await call("POST", "solve", { ...options, body: fleet, wait: 0.25 });
  cancel.onclick = () => call("DELETE", `solve/${job.id}`, options).catch(report);
  while (job.status === "queued" || job.status === "running") {
    say(describe(job));
    cancel.hidden = false;
    job = await call("GET", `solve/${job.id}`, { ...options, wait: 0.5 });
  }
  if (job.error) throw new Problem(job.error);
  say(job.result ? `Solved exactly: ${job.result.states.toLocaleString()} states.` : "Cancelled.");
  return job.result;
}

function report(error) {
  if (error.name === "AbortError") return;
  if (!(error instanceof Problem)) return say("The service cannot be reached.", true);
  const faults = error.status === 401 ? [{ field: "key", detail: "Enter the service's API key." }] : error.errors;
  showErrors(faults);
  say(faults.length ? "See the message above." : error.message, true);
}

async function calculate() {
  calculation.abort();
  calculation = new AbortController();
  const options = { key: readKey(), signal: calculation.signal };
  const post = (path, body) => call("POST", path, { ...options, body });
  const fleet = readFleet();
  clearErrors();
  say("Calculating…");
  try {
    const formula = await post("heuristic", fleet);
    const [network, curve] = await Promise.all([
      post("predict", fleet),
      post("predict/batch", { systems: sweep(fleet) }),
    ]);
    shown = { fleet, formula, network, curve, exact: null };
    showCommand();
    render();
    shown.exact = await solve(fleet, options);
    render();
  } catch (error) {
    report(error);
  } finally {
    cancel.hidden = true;
  }
}

form.addEventListener("input", showCommand);
form.addEventListener("submit", (event) => {
  event.preventDefault();
  calculate();
});
document.querySelector("#add").addEventListener("click", () => addServer().focus());
route.addEventListener("change", showCommand);
window.addEventListener("resize", render);

for (const [rate, cost] of PAPER_FLEET) addServer(rate, cost);
calculate();
