// What every view's form does: keep its values and its rows, undo a change, and read them as a request.

import { Problem } from "./api.js";
import { all, button, copyOf, say } from "./dom.js";
import { recall, remember } from "./memory.js";
import { InputError, PARSERS } from "./parsers.js";

const listsOf = (form) => all(form, "[data-noun]");
const fieldsOf = (form) => all(form, ":is(input, select, textarea)[name]:not([data-field])");
const valueOf = (input) => (input.type === "checkbox" ? (input.checked ? "yes" : "") : input.value);
const undoable = new Map(); // for each form, its values before each change that replaced some

export const labelOf = (input) => input.dataset.label ?? input.labels[0].firstChild.textContent.trim();
export const edited = (form) => form.dispatchEvent(new Event("input"));
export const pastedLines = (event) => event.clipboardData.getData("text").trimEnd().split(/\r?\n/); // The first may be blank.

// `start` is called once an example has been filled in.
export function setUp(form, examples, start) {
  undoable.set(form, []);
  const choose = (values) => () => {
    replace(form, "the example", values);
    start();
  };
  form.querySelector(".examples").append(...Object.entries(examples).map(([name, values]) => button(name, choose(values))));
  form.querySelector(".undo").onclick = () => undo(form);
  form.addEventListener("input", () => {
    listsOf(form).forEach(nameRows);
    remember(form.name, valuesOf(form));
  });
  for (const list of listsOf(form)) {
    list.addEventListener("click", ({ target }) => target.matches(".add, .remove") && addOrRemove(list, target));
    list.addEventListener("paste", (event) => fillDown(list, event));
  }
  fill(form, recall(form.name) ?? Object.values(examples)[0]);
}

function fill(form, values) {
  for (const input of fieldsOf(form)) {
    input[input.type === "checkbox" ? "checked" : "value"] = values[input.name] ?? "";
    if (input.selectedIndex < 0) input.selectedIndex = 0;
  }
  for (const details of all(form, "details:not(.options)")) details.open = all(details, "input[name]").some(valueOf);
  for (const list of listsOf(form)) {
    list.querySelector(".rows").replaceChildren(...(values[list.name] ?? []).map((row) => newRow(list, row)));
    list.querySelector(".reveal").checked = false;
  }
  edited(form);
}

export function valuesOf(form) {
  const ofRow = (row) => Object.fromEntries(all(row, "input").map((input) => [input.dataset.field, input.value]));
  return Object.fromEntries([
    ...fieldsOf(form).map((input) => [input.name, valueOf(input)]),
    ...listsOf(form).map((list) => [list.name, all(list, ".rows > *").map(ofRow)]),
  ]);
}

// Call it before a change that loses what was entered. `change` completes the button's "Undo".
export function allowUndo(form, change) {
  undoable.get(form).push({ change, values: valuesOf(form) });
  showUndo(form);
}

export function replace(form, change, values) {
  allowUndo(form, change);
  fill(form, values);
}

function undo(form) {
  fill(form, undoable.get(form).pop().values);
  showUndo(form);
  form.dispatchEvent(new Event("undone"));
}

function showUndo(form) {
  const last = undoable.get(form).at(-1);
  Object.assign(form.querySelector(".undo"), { hidden: !last, textContent: `Undo ${last?.change}` });
}

function newRow(list, values = {}) {
  const row = copyOf(list.querySelector("template")).firstElementChild;
  for (const input of all(row, "input")) input.value = values[input.dataset.field] ?? "";
  return row;
}

function addOrRemove(list, control) {
  if (control.matches(".add")) list.querySelector(".rows").append(newRow(list));
  else {
    allowUndo(list.form, "the removal");
    control.parentElement.remove();
  }
  edited(list.form);
  list.querySelector(control.matches(".add") ? ".rows > :last-child input" : ".add").focus();
}

// As in a spreadsheet, a column that is pasted into one cell runs down from there.
function fillDown(list, event) {
  const [lines, { field }, rows] = [pastedLines(event), event.target.dataset, list.querySelector(".rows")];
  if (event.defaultPrevented || !field || lines.length < 2) return;
  event.preventDefault();
  if (lines.some((line) => line.includes("\t"))) return say(list.form, "Paste one column at a time.", true);
  allowUndo(list.form, "the paste");
  let row = event.target.closest(".rows > *");
  for (const line of lines) {
    row ??= rows.appendChild(newRow(list));
    row.querySelector(`[data-field=${field}]`).value = line.trim();
    row = row.nextElementSibling;
  }
  edited(list.form);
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
