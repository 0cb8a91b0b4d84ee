// What each view of a file asks the service. `ask` gives the body and the options, from the form's
// values and the file. `rename` gives the form's name for a field of the request.

import { BUILDS, DESKS, FORECASTS, builds, tickets, week } from "./examples.js";

function formOf(request, part, file) {
  // Once waiting has a price, the service would charge it for a busy server that has none.
  if (request.holding_cost) for (const server of request.servers ?? []) server.operating_cost ??= 0;
  const body = new FormData();
  body.append("request", JSON.stringify(request));
  if (part) body.append(part, file);
  return body;
}

export const SCHEDULE = {
  route: "plan", doing: "Planning", examples: FORECASTS, example: week,
  ask({ staffed, shifts, forecast_error, ...request }, file, options, { rows }) {
    // Shifts and errors belong to a forecast, so a steady rate or a log gets only a head count.
    if (/^\d+(\.\d+)?$/.test(rows.value.trim())) return [formOf({ ...request, arrival_rate: `${rows.value.trim()}/h` }), []];
    const others = options.filter(([name]) => name !== "log");
    if (others.length < options.length) return [formOf(request, "log", file), others];
    if (staffed) options.unshift(["column", `staffed=${staffed}`]);
    return [formOf({ ...request, shifts, forecast_error }, "forecast", file), options];
  },
};

export const AUTOSCALER = {
  route: "plan", doing: "Replaying the builds", examples: BUILDS, example: builds,
  ask({ owned, pool, ...request }, file, options) {
    const own = owned?.count === undefined ? [] : [{ name: "own machine", ...owned }];
    const servers = [...own, { name: "runner", count: "unlimited", ...pool }];
    return [formOf({ ...request, servers }, "log", file), options];
  },
  rename(field, elements) {
    return field.replace(/^servers\[(\d)\]/, (_, n) => (n === "0" && elements["owned.count"].value.trim() ? "owned" : "pool"));
  },
};

export const ADVICE = {
  route: "advise", doing: "Replaying the log", examples: DESKS, example: tickets,
  ask: (targets, file, options) => [file, [...Object.entries(targets), ...options]],
};
