// The view of a rule: from a queue to its thresholds, delays and figures.

import { showAnswer } from "./answer.js";
import { Problem, call, curlCommand } from "./api.js";
import { compare, showComparison } from "./comparison.js";
import { byId, say } from "./dom.js";
import { QUEUES } from "./examples.js";
import { clearErrors, edited, read, setRows, setUp, showFailure } from "./form.js";
import { fetchFrontier, showFrontier } from "./frontier.js";
import { PARSERS, SECONDS, time } from "./parsers.js";
import { parseRoster } from "./roster.js";

const form = document.forms.rule;
const { unit, speed, servers, holding_cost: holdingCost } = form.elements;
const [results, route, status] = ["results", "route", "status"].map(byId);

let calculation = new AbortController();
let shown = null;

// The request is written with units, so its answer is in seconds. `capacity` is in jobs per second.
function readQueue() {
  const [kind, per] = speed.value.split(" ");
  const rate = (text, each = unit.value) => `${PARSERS.number(text)}/${each}`;
  const typed = read(form, { rate, speed: (text) => (kind === "time" ? time : rate)(text, per) });
  const jobsPerSecond = (text) => (kind === "time" ? 1 / parseFloat(text) : parseFloat(text) / SECONDS[per]);
  const { arrival_rate, holding_cost, servers: rows = [] } = typed;
  const named = rows.map(({ name, speed, ...rest }) => ({ name, [`service_${kind}`]: speed, ...rest }));
  const fleet = { arrival_rate, holding_cost, ordering: "auto", servers: named };
  const capacity = rows.reduce((sum, row) => sum + jobsPerSecond(row.speed) * (row.count ?? 1), 0);
  const isPriced = Boolean(holdingCost.value.trim() || typed.abandonment_cost || rows.some((row) => row.operating_cost || row.cost_per_job));
  return { fleet, request: { ...typed, ...fleet }, capacity, isPriced };
}

function render() {
  if (!shown || !results.clientWidth) return;
  const { queue, best, frontier, others } = shown;
  showFrontier(queue, best, frontier);
  if (others && byId("comparison").open) showComparison(queue, best, others);
}

// The exact solve can be long, so it waits until someone looks.
function compareIfOpen() {
  if (shown && !shown.others && byId("comparison").open) {
    shown.others = {};
    compare(shown.queue, shown.others, { signal: calculation.signal }, render);
  }
  render();
}

// The labels, the command and the dimming of an old answer all follow the form.
function follow() {
  for (const span of form.querySelectorAll(".unit")) span.textContent = unit.selectedOptions[0].text;
  for (const input of form.querySelectorAll("[data-field=operating_cost]")) input.placeholder = holdingCost.value.trim() || "1";
  byId("speed-heading").textContent = speed.selectedOptions[0].text;
  let queue = null;
  try {
    queue = readQueue();
  } catch (error) {
    if (!(error instanceof Problem)) throw error;
  }
  byId("curl").textContent = queue ? curlCommand(route.value, route.value === "optimize" ? queue.request : queue.fleet) : "";
  results.classList.toggle("stale", JSON.stringify(queue) !== JSON.stringify(shown?.queue));
}

async function run(onAnswer) {
  calculation.abort();
  const { signal } = (calculation = new AbortController());
  const post = (path, body) => call("POST", path, { signal, body });
  clearErrors(form);
  say(status, "Calculating…");
  try {
    const queue = readQueue();
    const answer = (shown = { queue, best: await post("optimize", queue.request), frontier: [] });
    results.hidden = false;
    say(status, "");
    showAnswer(queue, answer.best);
    follow();
    compareIfOpen();
    onAnswer?.();
    answer.frontier = await fetchFrontier(queue, answer.best, post);
    render();
  } catch (error) {
    showFailure(form, error, (field) => field.replace(/service_(time|rate)$/, "speed"));
  }
}

function useRoster(text) {
  const roster = parseRoster(text);
  if (!roster.servers.length) return say(status, "Paste some rows first.", true);
  // A heading may say only "time" or "rate". The unit then stays, if it is of that kind.
  if (!speed.value.startsWith(roster.speed) || roster.speed.includes(" ")) {
    speed.value = { time: "time s", rate: `rate ${unit.value}` }[roster.speed] ?? roster.speed;
  }
  setRows(servers, roster.servers);
  edited(form);
  say(status, `Read ${roster.servers.length} rows, with speeds in ${speed.selectedOptions[0].text}. Check the jobs arriving, then calculate.`);
}

export function openRule() {
  setUp(form, QUEUES, run);
  form.addEventListener("input", follow);
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    run(() => byId("headline").scrollIntoView({ block: "nearest" })); // On a phone it is below the form.
  });
  byId("use-roster").addEventListener("click", () => useRoster(byId("roster").value));
  servers.addEventListener("paste", (event) => {
    const text = event.clipboardData.getData("text");
    if (!text.trim().includes("\n")) return;
    event.preventDefault();
    useRoster(text);
  });
  byId("comparison").addEventListener("toggle", compareIfOpen);
  route.addEventListener("change", follow);
  new ResizeObserver(render).observe(results);
  follow();
  run();
  return { run };
}
