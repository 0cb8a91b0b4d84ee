// Ties the form to the service and the answers to the page.

import { showAnswer } from "./answer.js";
import { Problem, call, curlCommand, explain } from "./api.js";
import { compare, showComparison } from "./comparison.js";
import { byId, say } from "./dom.js";
import { EXAMPLES } from "./examples.js";
import { addServer, fill, readKey, readQueue, remember, remembered, setServers } from "./form.js";
import { fetchFrontier, showFrontier } from "./frontier.js";
import { clearErrors, showErrors } from "./inputs.js";
import "./log.js";
import "./plan.js";
import { parseRoster } from "./roster.js";

const [form, results, route, example, speed] = ["fleet", "results", "route", "example", "speed"].map(byId);

let calculation = new AbortController();
let shown = null;

function render() {
  if (!shown) return;
  const { queue, best, frontier, others } = shown;
  showFrontier(best, frontier);
  if (others && byId("comparison").open) showComparison(queue, best, others);
}

// The exact solve can be long, so it waits until someone looks.
function compareIfOpen() {
  if (shown && !shown.others && byId("comparison").open) {
    shown.others = {};
    compare(shown.queue, shown.others, { key: readKey(), signal: calculation.signal }, render);
  }
  render();
}

function showCommand() {
  const queue = readQueue();
  const body = route.value === "optimize" ? queue.request : queue.fleet;
  byId("curl").textContent = curlCommand(route.value, body, readKey());
  results.classList.toggle("stale", JSON.stringify(queue) !== JSON.stringify(shown?.queue));
}

function report(error) {
  if (error.name === "AbortError") return;
  const faults = error.status === 401 ? [{ field: "key", detail: "Enter the service's API key." }] : (error.errors ?? []);
  showErrors(form, faults);
  say("status", faults.length ? "See the message above." : explain(error), true);
}

async function calculate(onAnswer) {
  calculation.abort();
  calculation = new AbortController();
  const options = { key: readKey(), signal: calculation.signal };
  const post = (path, body) => call("POST", path, { ...options, body });
  const queue = readQueue();
  clearErrors(form);
  say("status", "Calculating…");
  try {
    if (queue.faults.length) throw new Problem({ errors: queue.faults });
    const answer = { queue, best: await post("optimize", queue.request), frontier: [] };
    shown = answer;
    results.hidden = false;
    say("status", "");
    showAnswer(queue, answer.best);
    showCommand();
    compareIfOpen();
    onAnswer?.();
    answer.frontier = await fetchFrontier(queue, answer.best, post);
    render();
  } catch (error) {
    report(error);
  }
}

function useRoster(text) {
  const roster = parseRoster(text);
  if (!roster.servers.length) return say("status", "Paste some rows first.", true);
  // A heading may say only "time" or "rate". The unit then stays, if it is of that kind.
  if (!speed.value.startsWith(roster.speed) || roster.speed.includes(" ")) {
    speed.value = { time: "time 1", rate: `rate ${byId("unit").value}` }[roster.speed] ?? roster.speed;
  }
  setServers(roster.servers);
  const read = `Read ${roster.servers.length} rows, with speeds in ${speed.selectedOptions[0].text}.`;
  say("status", `${read} Check the jobs arriving, then calculate.`);
}

function start(queue) {
  fill(queue);
  calculate();
}

form.addEventListener("input", showCommand);
form.addEventListener("input", remember);
form.addEventListener("submit", (event) => {
  event.preventDefault();
  calculate(() => byId("headline").scrollIntoView({ block: "nearest" })); // On a phone it is below the form.
});
byId("add").addEventListener("click", addServer);
byId("use-roster").addEventListener("click", () => useRoster(byId("roster").value));
byId("servers").addEventListener("paste", (event) => {
  const text = event.clipboardData.getData("text");
  if (!text.trim().includes("\n")) return;
  event.preventDefault();
  useRoster(text);
});
example.append(...Object.keys(EXAMPLES).map((name) => new Option(name)));
example.addEventListener("change", () => start(EXAMPLES[example.value]));
byId("comparison").addEventListener("toggle", compareIfOpen);
route.addEventListener("change", showCommand);
window.addEventListener("resize", render);

const earlier = remembered();
if (earlier) example.selectedIndex = -1; // so that any example can be chosen afresh
start(earlier ?? EXAMPLES[example.value]);
