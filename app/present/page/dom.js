// Building the page's content. Text is only ever set as text.

export const byId = (id) => document.getElementById(id);

export function element(tag, text, className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

export function tableRow(heading, cells) {
  const row = document.createElement("tr");
  row.append(Object.assign(element("th", heading), { scope: "row" }), ...cells);
  return row;
}

export function showList(id, texts) {
  byId(id).replaceChildren(...texts.map((text) => element("li", text)));
}

export function say(id, text, failed = false) {
  byId(id).textContent = text;
  byId(id).classList.toggle("failed", failed);
}
