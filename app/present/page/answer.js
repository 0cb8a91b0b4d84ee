// The best rule in both its forms, and what each does to cost and waits.

import { byId, element, showList, tableRow } from "./dom.js";
import { HOUR, duration, percent, rounded } from "./numbers.js";

const WORTHWHILE = 0.01; // The model is no closer than this to any real queue.

export const BASELINES = { fastest_idle: "Fastest idle", cheapest_idle: "Cheapest idle" };

// One item per row of the form: its servers are first to last - 1 in every answer.
export function entriesOf(fleet) {
  let last = 0;
  return fleet.servers.map((server) => {
    const count = Number(server.count) || 1; // A pool has one place.
    return { name: server.name, count, first: last, last: (last += count) };
  });
}

function tierRow({ servers, threshold, delay }, entryOf) {
  const taken = Map.groupBy(servers, (server) => entryOf[server]);
  const names = [...taken].map(([{ name, count }, some]) => (some.length < count ? `${some.length} of ${name}` : name));
  const byLength = threshold === null ? "never" : threshold === 1 ? "at once" : `from ${threshold.toLocaleString("en")} waiting`;
  const byTime = delay === null ? "never" : delay ? `after ${duration(delay, { down: true })}` : "at once";
  return tableRow(names.join(", then "), [element("td", byLength), element("td", byTime)]);
}

function headline({ thresholds, delays, delay_performance, baseline, relative_saving, warning_codes: codes }, isPriced) {
  const saving = Math.max(relative_saving, 1 - delay_performance.average_cost / baseline.average_cost || 0);
  if (codes.includes("targets_not_met")) return "These servers cannot meet the targets";
  if (thresholds.every((threshold) => threshold === 1) && delays.every((delay) => delay === 0)) return "Never hold a job back: only the order matters";
  if (saving < WORTHWHILE) return "Holding jobs back gains little here";
  return `Holding jobs back saves up to ${percent(saving)} of the ${isPriced ? "cost" : "time per job"}`;
}

export function showAnswer({ fleet, isPriced }, best) {
  const entryOf = entriesOf(fleet).flatMap((entry) => Array(entry.count).fill(entry));
  const sides = [best.performance, best.delay_performance, best.baseline];
  byId("headline").textContent = headline(best, isPriced);
  byId("tiers").tBodies[0].replaceChildren(...best.tiers.map((tier) => tierRow(tier, entryOf)));
  byId("baseline").textContent = BASELINES[best.baseline_rule];

  const figures = [
    ["average_cost", "Cost per hour", (cost) => rounded(HOUR * cost)],
    ["mean_wait", "Mean wait", duration],
    ["mean_time_in_system", "Mean time in the system", duration],
    ["share_waiting", "Jobs that wait", percent],
    ["abandonment", "Jobs that give up", percent],
    ["service_level", "Jobs that start in time", percent],
  ];
  const rows = figures
    .slice(isPriced ? 0 : 1)
    .filter(([field]) => sides.some((side) => side[field]))
    .map(([field, name, spell]) => tableRow(name, sides.map((side) => element("td", spell(side[field])))));
  byId("figures").tBodies[0].replaceChildren(...rows);
  showList("warnings", best.warnings);
}
