// The fleet as the user edits it.

const form = document.querySelector("#fleet");
const servers = document.querySelector("#servers");

export function addServer(rate = "", cost = "") {
  const row = document.querySelector("#server").content.firstElementChild.cloneNode(true);
  const [rateInput, costInput] = row.querySelectorAll("input");
  rateInput.value = rate;
  costInput.value = cost;
  row.querySelector("button").addEventListener("click", () => {
    row.remove();
    document.querySelector("#add").focus();
    edited();
  });
  servers.append(row);
  edited();
  return rateInput;
}

function edited() {
  form.dispatchEvent(new Event("input"));
}

// Names each input after its place in the request, which is how errors refer to it.
form.addEventListener("input", () => {
  let first = 0;
  for (const [entry, row] of [...servers.children].entries()) {
    for (const input of row.querySelectorAll("input")) {
      input.name = `servers[${entry}].${input.dataset.field}`;
      input.ariaLabel = `${input.dataset.label} of server ${first}`;
    }
    row.querySelector(".number").textContent = first;
    row.querySelector("button").ariaLabel = `Remove server ${first}`;
    first += Number(row.querySelector("[data-field=count]").value) || 1;
  }
});

// What is not a number is sent as typed, so that the service can say what is wrong with it.
function valueOf(input) {
  const text = input.value.trim();
  if (text === "") return undefined;
  return Number.isFinite(Number(text)) ? Number(text) : text;
}

export function readFleet() {
  const readServer = (row) =>
    Object.fromEntries([...row.querySelectorAll("input")].map((i) => [i.dataset.field, valueOf(i)]));
  return {
    arrival_rate: valueOf(form.elements.arrival_rate),
    holding_cost: valueOf(form.elements.holding_cost),
    servers: [...servers.children].map(readServer),
    ordering: form.elements.auto.checked ? "auto" : undefined,
  };
}

export function readKey() {
  return form.elements.key.value.trim();
}

export function clearErrors() {
  for (const message of form.querySelectorAll(".error")) message.remove();
  for (const input of form.querySelectorAll("[aria-invalid]")) {
    input.removeAttribute("aria-invalid");
    input.removeAttribute("aria-describedby");
  }
}

export function showErrors(faults) {
  for (const [index, { field, detail }] of faults.entries()) {
    const input = form.elements.namedItem(field) ?? form.elements.namedItem("servers");
    const message = document.createElement("p");
    Object.assign(message, { className: "error", id: `error${index}`, textContent: detail });
    input.closest("div, fieldset, details").append(message);
    input.setAttribute("aria-invalid", "true");
    input.setAttribute("aria-describedby", message.id);
    input.closest("details")?.setAttribute("open", "");
  }
  form.querySelector("input[aria-invalid]")?.focus();
}
