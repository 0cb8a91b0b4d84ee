// From kinds of server and their demand to a plan. Each input is named after its place in the request.

import { byId, say } from "./dom.js";
import { PLANS } from "./examples.js";
import { clearErrors, reader, showErrors } from "./inputs.js";
import { NumberError, parseCount, parseNumber, parseSeconds, parseShare } from "./numbers.js";
import { reporter } from "./report.js";

const [form, kinds, preset, forecastFile] = ["plan", "kinds", "preset", "forecast-file"].map(byId);
const { demand, forecast, log, arrival_rate: rate } = form.elements;
const run = reporter("plan", { frame: "plan-report", save: "plan-save", status: "plan-status" });

const PARSERS = {
  text: String,
  number: parseNumber,
  share: parseShare,
  time: (text) => `${parseSeconds(text)} s`,
  hourly: (text) => `${parseNumber(text)}/h`,
  bounds(text) {
    if (/^any$/i.test(text)) return {};
    if (/^(\d+|unlimited)$/i.test(text)) return parseCount(text);
    const [, min, max] = text.match(/^(\d+)\s*(?:[-–+]|to)\s*(\d+)?$/) ?? [];
    if (!min) throw new NumberError("Give any, unlimited, a number, or a range such as 2-12 or 2+.");
    return { min: Number(min), max: max && Number(max) };
  },
};

function addKind(values = {}) {
  const row = byId("kind").content.firstElementChild.cloneNode(true);
  for (const [field, value] of Object.entries(values)) row.querySelector(`[data-field=${field}]`).value = value;
  row.querySelector("button").addEventListener("click", () => {
    row.remove();
    byId("add-kind").focus();
  });
  kinds.append(row);
  return row;
}

function fill({ servers, fields }) {
  kinds.replaceChildren();
  for (const input of form.querySelectorAll("input[data-read], textarea")) input.value = "";
  for (const [name, value] of Object.entries(fields)) form.elements[name].value = value;
  servers.forEach((server) => addKind(server));
  forecastFile.value = "";
}

function readRequest(faults) {
  // Here a blank price is 0, where the service would assume one.
  const request = { holding_cost: 0, servers: [] };
  for (const [entry, row] of [...kinds.children].entries()) {
    request.servers.push({ operating_cost: 0 });
    for (const input of row.querySelectorAll("input")) input.name = `servers[${entry}].${input.dataset.field}`;
  }
  for (const input of form.querySelectorAll("input[data-read]")) {
    if (input === rate && demand.value !== "rate") continue;
    const value = reader(faults)(input, PARSERS[input.dataset.read], input === rate);
    const path = input.name.match(/\w+/g);
    if (value !== undefined) path.slice(0, -1).reduce((part, step) => (part[step] ??= {}), request)[path.at(-1)] = value;
  }
  return request;
}

function plan() {
  const faults = [];
  const request = readRequest(faults);
  const file = { forecast: forecastFile.files[0] ?? new Blob([forecast.value]), log: log.files[0] }[demand.value];
  if (demand.value !== "rate" && !file?.size) faults.push({ field: demand.value, detail: `Give a ${demand.value} first.` });
  clearErrors(form);
  if (faults.length) {
    showErrors(form, faults);
    return say("plan-status", "See the message above.", true);
  }
  const parts = new FormData();
  parts.append("request", JSON.stringify(request));
  if (file) parts.append(demand.value, file);
  run({ body: parts, flags: file ? byId("reading").value : "", doing: "Planning", onError });
}

// What is no input's fault, such as a flag or the API key, is left to the status line.
function onError({ errors = [] }) {
  const isPlaced = ({ field }) => field.startsWith("servers") || form.elements.namedItem(field);
  if (!errors.length || !errors.every(isPlaced)) return false;
  showErrors(form, errors);
  return true;
}

function planFrom(source) {
  demand.value = source;
  plan();
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  plan();
});
form.addEventListener("drop", (event) => {
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  const input = event.target.closest("#from-forecast") ? forecastFile : log;
  input.files = event.dataTransfer.files;
  input.dispatchEvent(new Event("change"));
});
log.addEventListener("change", () => planFrom("log"));
forecastFile.addEventListener("change", () => {
  forecast.value = "";
  planFrom("forecast");
});
forecast.addEventListener("input", () => {
  forecastFile.value = "";
  demand.value = "forecast";
});
rate.addEventListener("input", () => (demand.value = "rate"));
byId("add-kind").addEventListener("click", () => addKind().querySelector("input").focus());
preset.append(...Object.keys(PLANS).map((name) => new Option(name)));
preset.addEventListener("change", () => fill(PLANS[preset.value]));
fill(PLANS[preset.value]);
