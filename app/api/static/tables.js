// The thresholds side by side, and the figures for the exact ones.

const METHODS = { heuristic: "Formula", neural: "Network", exact: "Exact" };
const FIGURES = {
  average_cost: "Cost per unit of time",
  mean_wait: "Mean wait",
  mean_time_in_system: "Mean time in system",
  mean_queue_length: "Mean queue length",
};

export function rounded(number) {
  const isExtreme = number !== 0 && (Math.abs(number) < 1e-5 || Math.abs(number) > 1e9);
  return isExtreme ? number.toExponential(2) : String(Number(number.toPrecision(4)));
}

export function element(tag, text, className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

function row(heading, cells) {
  const tr = document.createElement("tr");
  tr.append(Object.assign(element("th", heading), { scope: "row" }), ...cells);
  return tr;
}

// One item per line of the form: its servers are first to last - 1 in every answer.
export function entriesOf(fleet) {
  let last = 0;
  return fleet.servers.map(({ service_rate: rate, count = 1 }) => {
    const first = last;
    last += count;
    return { rate, first, last, name: count > 1 ? `${first}–${last - 1}` : `${first}` };
  });
}

function span(answer, { first, last }) {
  if (!answer) return "…";
  const thresholds = answer.thresholds.slice(first, last);
  const [low, high] = [Math.min(...thresholds), Math.max(...thresholds)];
  return low === high ? `${low}` : `${low}–${high}`;
}

function remarks(answer, entries) {
  const place = ({ first }) => answer.priority.indexOf(first);
  const order = entries.toSorted((a, b) => place(a) - place(b));
  const isReordered = order.some((entry, index) => entry !== entries[index]);
  const priority = `Try the servers in the order ${order.map(({ name }) => name).join(", ")}.`;
  const all = isReordered ? [priority, ...answer.warnings] : answer.warnings;
  return all.map((text) => element("li", `${METHODS[answer.method]}: ${text}`));
}

export function showThresholds(fleet, answers) {
  const entries = entriesOf(fleet);
  const exact = answers.at(-1);
  const rows = entries.map((entry) => {
    const cells = answers.map((answer) => {
      const differs = exact && span(answer, entry) !== span(exact, entry);
      return element("td", span(answer, entry), differs ? "differs" : "");
    });
    return row(entry.name, [element("td", rounded(entry.rate)), ...cells]);
  });
  document.querySelector("#thresholds tbody").replaceChildren(...rows);
  const items = answers.filter(Boolean).flatMap((answer) => remarks(answer, entries));
  document.querySelector("#warnings").replaceChildren(...items);
}

export function showFigures(exact) {
  const rows = Object.entries(FIGURES).map(([field, name]) => {
    const sides = exact ? [exact.baseline[field], exact.performance[field]].map(rounded) : ["…", "…"];
    return row(name, sides.map((text) => element("td", text)));
  });
  document.querySelector("#figures tbody").replaceChildren(...rows);
  document.querySelector("#saving").textContent = exact
    ? `The thresholds save ${(100 * exact.relative_saving).toFixed(1)}% of the cost.`
    : "These figures need the exact solve.";
}
