// The queue as the user edits it.

import { byId } from "./dom.js";
import { reader } from "./inputs.js";
import { parseCount, parseNumber, parseSeconds, parseShare } from "./numbers.js";

const UNITS = { 1: "s", 60: "min", 3600: "h" };

const form = byId("fleet");
const rows = () => [...byId("servers").children];
const inputsOf = (row) => Object.fromEntries([...row.querySelectorAll("input")].map((i) => [i.dataset.field, i]));

function newRow(values = {}) {
  const row = byId("server").content.firstElementChild.cloneNode(true);
  for (const [field, input] of Object.entries(inputsOf(row))) input.value = values[field] ?? "";
  row.querySelector("button").addEventListener("click", () => {
    row.remove();
    byId("add").focus();
    edited();
  });
  return row;
}

export function addServer() {
  byId("servers").append(newRow());
  edited();
  inputsOf(rows().at(-1)).name.focus();
}

export function setServers(servers) {
  byId("servers").replaceChildren(...servers.map(newRow));
  byId("more").checked = false;
  edited();
}

export function fill({ fields, servers }) {
  for (const input of form.querySelectorAll(".pair input")) input.value = "";
  for (const [id, value] of Object.entries(fields)) byId(id).value = value;
  byId("targets").open = [...byId("targets").querySelectorAll("input")].some((input) => input.value);
  setServers(servers);
}

function edited() {
  form.dispatchEvent(new Event("input"));
}

function nameOf(row) {
  const { name } = inputsOf(row);
  return name.value.trim() || name.placeholder;
}

// Labels follow the units, and each input is named after its place in the request, as errors are.
form.addEventListener("input", () => {
  const blankCost = byId("holding_cost").value.trim() || "1";
  for (const span of form.querySelectorAll(".unit")) span.textContent = byId("unit").selectedOptions[0].text;
  byId("speed-heading").textContent = byId("speed").selectedOptions[0].text;
  // What has been entered is never hidden.
  byId("more").checked ||= [...form.querySelectorAll(".more input")].some((input) => input.value);
  byId("blank-cost").textContent = blankCost;
  const speedField = `service_${byId("speed").value.split(" ")[0]}`;
  for (const [entry, row] of rows().entries()) {
    const inputs = inputsOf(row);
    inputs.name.placeholder = `server ${entry + 1}`;
    inputs.operating_cost.placeholder = blankCost;
    for (const [field, input] of Object.entries(inputs)) {
      input.name = `servers[${entry}].${field === "speed" ? speedField : field}`;
      input.ariaLabel = `${input.dataset.label} of ${nameOf(row)}`;
    }
    row.querySelector("button").ariaLabel = `Remove ${nameOf(row)}`;
  }
});

// The request is written with units, so its answer is in seconds. `capacity` is in jobs per second.
export function readQueue() {
  const [kind, speedUnit] = byId("speed").value.split(" ");
  const faults = [];
  const read = reader(faults);
  const time = (text, unit) => `${parseSeconds(text, unit)} s`;
  const rate = (text, unit = byId("unit").value) => `${parseNumber(text)}/${UNITS[unit]}`;
  const speed = (text) => (kind === "time" ? time : rate)(text, speedUnit);
  const jobsPerSecond = (text) => (kind === "time" ? 1 / parseFloat(text) : parseFloat(text) / speedUnit);
  const unlessEmpty = (values) => (Object.values(values).some((v) => v !== undefined) ? values : undefined);

  const fleet = {
    arrival_rate: read(byId("arrival_rate"), rate, true),
    holding_cost: read(byId("holding_cost"), rate) ?? rate("1"),
    ordering: "auto",
    servers: rows().map((row) => {
      const inputs = inputsOf(row);
      return {
        name: nameOf(row),
        [`service_${kind}`]: read(inputs.speed, speed, true),
        operating_cost: read(inputs.operating_cost, rate),
        cost_per_job: read(inputs.cost_per_job),
        startup_time: read(inputs.startup_time, time),
        count: read(inputs.count, parseCount),
      };
    }),
  };
  const request = {
    ...fleet,
    patience: read(byId("patience"), time),
    lag: read(byId("lag"), time),
    abandonment_cost: read(byId("abandonment_cost")),
    targets: unlessEmpty({
      mean_wait: read(byId("mean_wait"), time),
      abandonment: read(byId("abandonment"), parseShare),
      service_level: unlessEmpty({ share: read(byId("share"), parseShare), within: read(byId("within"), time) }),
    }),
  };
  const capacity = fleet.servers.reduce((sum, s) => sum + jobsPerSecond(s[`service_${kind}`]) * (s.count ?? 1), 0);
  return { fleet, request, capacity, faults };
}

export function readKey() {
  return byId("key").value.trim();
}

// The form outlasts a reload of its tab. The API key does not.
const REMEMBERED = "thresholdq-queue";

export function remember() {
  const valuesOf = (entries) => Object.fromEntries(entries.map(([field, input]) => [field, input.value]));
  const fields = valuesOf([...form.querySelectorAll(".pair input, .pair select")].map((input) => [input.id, input]));
  const servers = rows().map((row) => valuesOf(Object.entries(inputsOf(row))));
  try {
    sessionStorage.setItem(REMEMBERED, JSON.stringify({ fields, servers }));
  } catch {} // Storage may be full or forbidden.
}

export function remembered() {
  try {
    return JSON.parse(sessionStorage.getItem(REMEMBERED));
  } catch {
    return null;
  }
}
