// The formula, the network and the exact solve, beside the best rule.

import { entriesOf } from "./answer.js";
import { Problem, call, explain, runJob } from "./api.js";
import { chart } from "./chart.js";
import { byId, element, say, showList, tableRow } from "./dom.js";
import { HOUR, rounded } from "./numbers.js";

const SWEEP = { points: 96, entries: 8, servers: 1000 };

// Fills `found` as the answers come, calling `show` after each.
export async function compare({ fleet, capacity, isPriced }, found, options, show) {
  const post = (path, body) => call("POST", path, { ...options, body });
  say(byId("progress"), "Comparing…");
  try {
    found.formula = await post("heuristic", fleet);
    found.network = await post("predict", fleet);
    if (fleet.servers.length <= SWEEP.entries && found.network.thresholds.length <= SWEEP.servers) {
      const systems = sweepOf(capacity).map((rate) => ({ ...fleet, arrival_rate: `${rate}/h` }));
      found.sweep = (await post("predict/batch", { systems })).results;
    }
    show();
    found.exact = (await runJob("solve", fleet, options, (job) => showProgress(job, options))).result;
    const optimum = found.exact && (isPriced ? `costs less than ${rounded(HOUR * found.exact.average_cost)} an hour` : "finishes jobs sooner");
    say(byId("progress"), optimum ? `The exact solve proves that, if no job gives up, no policy ${optimum}.` : "Cancelled.");
    show();
  } catch (error) {
    if (error.name !== "AbortError") say(byId("progress"), excuse(error));
  } finally {
    byId("cancel").hidden = true;
  }
}

function showProgress({ id, status, progress }, options) {
  const detail = progress?.iteration ? `: iteration ${progress.iteration}` : "";
  say(byId("progress"), status === "queued" ? "Waiting for a worker…" : `Solving${detail}…`);
  byId("cancel").hidden = false;
  byId("cancel").onclick = () => call("DELETE", `solve/${id}`, options).catch((error) => say(byId("progress"), excuse(error)));
}

function excuse(error) {
  const field = error instanceof Problem && error.errors[0]?.field;
  if (field === "servers") return "This fleet is too large for the exact solve. The rule above does not need it.";
  if (/\.(count|startup_time)$/.test(field)) return "These methods know nothing of pools or start-up times.";
  if (field === "arrival_rate") return "Unless jobs give up, this queue grows without end, so these methods have no answer.";
  return explain(error);
}

// Arrival rates by the hour.
function sweepOf(capacity) {
  return Array.from({ length: SWEEP.points }, (_, point) => (HOUR * capacity * (point + 0.5)) / SWEEP.points);
}

function span(answer, { first, last }) {
  if (!answer) return "–";
  const thresholds = answer.thresholds.slice(first, last).map((threshold) => threshold ?? Infinity);
  const ends = new Set([Math.min(...thresholds), Math.max(...thresholds)]);
  return [...ends].map((end) => (end === Infinity ? "never" : end)).join(" to ");
}

export function showComparison({ fleet, capacity }, best, { formula, network, exact, sweep }) {
  const entries = entriesOf(fleet);
  const rows = entries.map((entry) => {
    const cells = [best, formula, network, exact].map((answer) => {
      const differs = answer && span(answer, entry) !== span(best, entry);
      return element("td", span(answer, entry), differs ? "differs" : "");
    });
    return tableRow(entry.name, cells);
  });
  byId("thresholds").tBodies[0].replaceChildren(...rows);
  showList("remarks", network?.warnings.filter((_, n) => network.warning_codes[n] === "outside_training_domain") ?? []);
  byId("by-load").hidden = !sweep;
  if (sweep) showSweep(capacity, entries, sweep);
}

function showSweep(capacity, entries, sweep) {
  const points = sweepOf(capacity)
    .map((arrival_rate, index) => ({ arrival_rate, ...sweep[index] }))
    .filter(({ thresholds }) => thresholds);
  const lines = entries.map(({ first }) => points.map((point) => [point.arrival_rate, point.thresholds[first]]));
  const { line } = chart(
    byId("sweep"),
    { title: "Jobs arriving per hour", top: HOUR * capacity },
    { title: "The network's thresholds, as arrivals change", top: 1.05 * Math.max(6, ...lines.flat().map(([, y]) => y)) },
  );
  if (points.length) lines.forEach((corners, index) => line(corners, `series${index}`));
  byId("legend").replaceChildren(...entries.map(({ name }, index) => element("li", name, `series${index}`)));
}
