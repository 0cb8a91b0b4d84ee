// What both forms do: read what was typed, and show what is wrong with it.

import { element } from "./dom.js";
import { NumberError, parseNumber } from "./numbers.js";

// Gives a function that reads one input, and adds to `faults` if it cannot.
export function reader(faults) {
  return (input, parse = parseNumber, required = false) => {
    try {
      if (input.value.trim()) return parse(input.value.trim());
      if (required) throw new NumberError("Give a number here.");
    } catch (error) {
      if (!(error instanceof NumberError)) throw error;
      faults.push({ field: input.name, detail: error.message });
    }
  };
}

export function clearErrors(form) {
  for (const message of form.querySelectorAll(".error")) message.remove();
  for (const input of form.querySelectorAll("[aria-invalid]")) {
    input.removeAttribute("aria-invalid");
    input.removeAttribute("aria-describedby");
  }
}

export function showErrors(form, faults) {
  for (const [index, { field, detail }] of faults.entries()) {
    const input = [field, field.replace(/\.\w+$/, ""), "servers"].map((name) => form.elements.namedItem(name)).find(Boolean);
    const message = Object.assign(element("p", detail, "error"), { id: `error${index}` });
    input.closest("div, fieldset, details").append(message);
    input.setAttribute("aria-invalid", "true");
    input.setAttribute("aria-describedby", message.id);
    input.closest("details")?.setAttribute("open", "");
  }
  form.querySelector("input[aria-invalid]")?.focus();
}
