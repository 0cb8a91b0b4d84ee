// Building the page's content. Text is only ever set as text.

export const byId = (id) => document.getElementById(id);
export const copyOf = (template) => template.content.cloneNode(true);

export function element(tag, text, className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

export function button(text, onclick) {
  return Object.assign(element("button", text), { type: "button", onclick });
}

export function tableRow(heading, cells) {
  const row = document.createElement("tr");
  row.append(Object.assign(element("th", heading), { scope: "row" }), ...cells);
  return row;
}

// No line ends between a time and its unit.
export const unbroken = (text) => text.replace(/(?<=\d) (?=(ms|s|min|h)\b)/g, "\u00a0");

export function showList(id, texts) {
  byId(id).replaceChildren(...texts.map((text) => element("li", unbroken(text))));
}

export function say(line, text, failed = false) {
  line.textContent = text;
  line.classList.toggle("failed", failed);
}
