// Each threshold against the arrival rate.

import { element, entriesOf, rounded } from "./tables.js";

const POINTS = 96;
const COLOURS = 8;
const MARGIN = { left: 52, right: 16, top: 22, bottom: 38 };

const svg = document.querySelector("#plot");

function capacityOf(fleet) {
  return fleet.servers.reduce((sum, { service_rate, count = 1 }) => sum + service_rate * count, 0);
}

export function sweep(fleet) {
  const rateAt = (point) => (capacityOf(fleet) * (point + 0.5)) / POINTS;
  return Array.from({ length: POINTS }, (_, point) => ({ ...fleet, arrival_rate: rateAt(point) }));
}

function draw(tag, attributes, text = "") {
  const node = document.createElementNS(svg.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  svg.append(node);
}

function ticks(top, smallestStep = 0) {
  const power = 10 ** Math.floor(Math.log10(top / 6));
  const step = Math.max(smallestStep, power * [1, 2, 5, 10].find((m) => power * m * 6 >= top));
  return Array.from({ length: Math.floor(top / step) + 1 }, (_, index) => index * step);
}

export function showPlot(fleet, predictions, exact) {
  const entries = entriesOf(fleet);
  const points = sweep(fleet)
    .map(({ arrival_rate }, index) => ({ arrival_rate, ...predictions[index] }))
    .filter(({ thresholds }) => thresholds);
  const highest = [...points, exact].flatMap((answer) => (answer ? Math.max(...answer.thresholds) : []));
  const [capacity, top] = [capacityOf(fleet), 1.05 * Math.max(2, ...highest)];
  const [right, bottom] = [svg.clientWidth - MARGIN.right, svg.clientHeight - MARGIN.bottom];
  const x = (rate) => MARGIN.left + (rate / capacity) * (right - MARGIN.left);
  const y = (threshold) => bottom - (threshold / top) * (bottom - MARGIN.top);

  svg.replaceChildren();
  for (const tick of ticks(top, 1)) {
    draw("line", { class: "grid", x1: MARGIN.left, x2: right, y1: y(tick), y2: y(tick) });
    draw("text", { x: MARGIN.left - 6, y: y(tick) + 4, "text-anchor": "end" }, rounded(tick));
  }
  for (const tick of ticks(capacity)) {
    draw("text", { x: x(tick), y: bottom + 16, "text-anchor": "middle" }, rounded(tick));
  }
  draw("text", { x: 0, y: 12 }, "Threshold");
  draw("text", { x: x(capacity / 2), y: bottom + 34, "text-anchor": "middle" }, "Arrival rate");
  const current = x(fleet.arrival_rate);
  draw("line", { class: "current", x1: current, x2: current, y1: MARGIN.top, y2: bottom });

  const legend = entries.map(({ first, name }, index) => {
    const series = `series${index % COLOURS}`;
    const corners = points.map((point) => `${x(point.arrival_rate)},${y(point.thresholds[first])}`);
    if (corners.length) draw("path", { class: series, d: `M${corners.join("L")}` });
    if (exact) draw("circle", { class: series, cx: current, cy: y(exact.thresholds[first]), r: 4.5 });
    return element("li", `Server ${name}`, series);
  });
  document.querySelector("#legend").replaceChildren(...legend);
}
