// What every view's form does: keep its values and its rows, read them as a request, and show faults.

import { Problem, explain } from "./api.js";
import { byId, copyOf, element, say } from "./dom.js";
import { recall, remember } from "./memory.js";
import { InputError, PARSERS } from "./parsers.js";

const all = (parent, selector) => [...parent.querySelectorAll(selector)];
const listsOf = (form) => all(form, "[data-noun]");
const fieldsOf = (form) => all(form, ":is(input, select, textarea)[name]:not([data-field])");
const valueOf = (input) => (input.type === "checkbox" ? (input.checked ? "yes" : "") : input.value);
const labelOf = (input) => input.dataset.label ?? input.labels[0].textContent.trim();

export const edited = (form) => form.dispatchEvent(new Event("input"));

// `start` is called once an example has been filled in.
export function setUp(form, examples, start) {
  const menu = form.querySelector(".examples");
  menu.append(...["Examples…", ...Object.keys(examples)].map((name) => new Option(name)));
  menu.addEventListener("change", () => {
    fill(form, examples[menu.value]);
    menu.selectedIndex = 0;
    start();
  });
  form.addEventListener("input", () => {
    listsOf(form).forEach(nameRows);
    remember(form.name, valuesOf(form));
  });
  form.addEventListener("click", ({ target }) => {
    if (!target.matches(".add, .remove")) return;
    const list = target.closest("fieldset");
    if (target.matches(".add")) list.querySelector(".rows").append(newRow(list, {}));
    else target.parentElement.remove();
    edited(form);
    list.querySelector(target.matches(".add") ? ".rows > :last-child input" : ".add").focus();
  });
  fill(form, recall(form.name) ?? Object.values(examples)[0]);
}

function fill(form, values) {
  for (const input of fieldsOf(form)) input[input.type === "checkbox" ? "checked" : "value"] = values[input.name] ?? "";
  for (const details of all(form, "details")) details.open = all(details, "input").some(valueOf);
  for (const list of listsOf(form)) setRows(list, values[list.name] ?? []);
  edited(form);
}

function valuesOf(form) {
  const ofRow = (row) => Object.fromEntries(all(row, "input").map((input) => [input.dataset.field, input.value]));
  return Object.fromEntries([
    ...fieldsOf(form).map((input) => [input.name, valueOf(input)]),
    ...listsOf(form).map((list) => [list.name, all(list, ".rows > *").map(ofRow)]),
  ]);
}

function newRow(list, values) {
  const row = copyOf(list.querySelector("template"));
  for (const input of all(row, "input")) input.value = values[input.dataset.field] ?? "";
  return row;
}

export function setRows(list, rows) {
  list.querySelector(".rows").replaceChildren(...rows.map((values) => newRow(list, values)));
  list.querySelector(".reveal").checked = false;
}

function nameRows(list) {
  for (const [index, row] of all(list, ".rows > *").entries()) {
    const inputs = all(row, "input");
    inputs[0].placeholder = inputs[0].dataset.blank = `${list.dataset.noun} ${index + 1}`;
    const name = inputs[0].value.trim() || inputs[0].placeholder;
    for (const input of inputs) {
      input.name = `${list.name}[${index}].${input.dataset.field}`;
      input.ariaLabel = `${labelOf(input)} of ${name}`;
    }
    row.querySelector(".remove").ariaLabel = `Remove ${name}`;
  }
  list.querySelector(".reveal").checked ||= all(list, ".more input").some(valueOf); // What is entered is never hidden.
}

// Throws a `Problem` for what cannot be read, as the service would.
export function read(form, own = {}) {
  const [request, errors] = [{}, []];
  for (const input of all(form, "[data-read]")) {
    const text = valueOf(input).trim() || input.dataset.blank;
    const [parse, inner] = input.dataset.read.split(" ").map((name) => own[name] ?? PARSERS[name]);
    try {
      if (text) put(request, input.name.match(/[\w-]+/g), parse(text, inner));
      else if (input.required) throw new InputError("Give a number here.");
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      errors.push({ field: input.name, detail: error.message });
    }
  }
  if (errors.length) throw new Problem({ errors });
  return request;
}

function put(part, [step, ...rest], value) {
  if (rest.length) put((part[step] ??= isNaN(rest[0]) ? {} : []), rest, value);
  else part[step] = value;
}

// The service names a request's fields, where the form has labels. `rename` gives a field's name in the form.
export function inOwnWords(form, text, rename = String) {
  return text.replace(/\b\w+\[\d+\](\.\w+)*|\b[a-z]+_[a-z_]+\b|--queue\b/g, (field) => {
    const name = rename(field).replace(/^--|(?<=\.count)\.max$/, "");
    const row = form.elements[`${name}.name`];
    if (row) return `“${row.value.trim() || row.placeholder}”`;
    const input = all(form, "[data-read]").find((each) => `.${each.name}`.endsWith(`.${name}`));
    return input ? `“${input.ariaLabel ?? labelOf(input)}”` : field;
  });
}

export function clearErrors(form) {
  for (const message of all(form, ".error")) message.remove();
  for (const input of all(form, "[aria-invalid]")) {
    input.removeAttribute("aria-invalid");
    input.removeAttribute("aria-describedby");
  }
}

// The field's own input, or else the first of the nearest group that holds it.
function inputFor(form, field) {
  const input = all(form, "[name]").find(({ name }) => name === field || name.startsWith(`${field}.`));
  const group = field.replace(/(\.\w+|\[\d+\])$/, "");
  return input ?? (group === field ? null : inputFor(form, group));
}

export function showFailure(form, error, rename = String) {
  if (error.name === "AbortError") return;
  const faults = (error.errors ?? []).map(({ field, detail }) => [inputFor(form, rename(field)), detail]);
  const isPlaced = faults.length && faults.every(([input]) => input);
  say(form.querySelector("[role=status]"), isPlaced ? "See the message above." : explain(error), true);
  if (error.status === 401) {
    byId("access").hidden = false;
    byId("key").focus();
  }
  if (!isPlaced) return;
  for (const [index, [input, detail]] of faults.entries()) {
    const text = input.name === "file" ? detail : inOwnWords(form, detail, rename); // That one quotes the file.
    const message = Object.assign(element("p", text, "error"), { id: `${form.name}-error${index}` });
    input.closest("div, fieldset, details, form").append(message);
    input.setAttribute("aria-invalid", "true");
    input.setAttribute("aria-describedby", message.id);
    input.closest("details")?.setAttribute("open", "");
    if (input.closest(".more")) input.closest("fieldset").querySelector(".reveal").checked = true;
  }
  form.querySelector("input[aria-invalid]")?.focus();
  form.querySelector(".error").scrollIntoView({ block: "center" });
}
