// Axes, and marks placed on them.

import { rounded } from "./numbers.js";

const MARGIN = { left: 52, right: 16, top: 26, bottom: 38 };

function ticks({ bottom = 0, top }, most) {
  const power = 10 ** Math.floor(Math.log10((top - bottom) / most));
  const step = power * [1, 2, 5, 10].find((multiple) => power * multiple * most >= top - bottom);
  const first = Math.ceil(bottom / step);
  return Array.from({ length: Math.floor(top / step) - first + 1 }, (_, index) => (first + index) * step);
}

// Each axis is { title, bottom, top }, from 0 by default. The result places marks by their values.
export function chart(svg, across, up) {
  const [right, bottom] = [svg.clientWidth - MARGIN.right, svg.clientHeight - MARGIN.bottom];
  const share = (value, { bottom = 0, top }) => (value - bottom) / (top - bottom);
  const x = (value) => MARGIN.left + share(value, across) * (right - MARGIN.left);
  const y = (value) => bottom - share(value, up) * (bottom - MARGIN.top);
  const draw = (tag, attributes, text = "") => {
    const node = document.createElementNS(svg.namespaceURI, tag);
    for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
    node.textContent = text;
    svg.append(node);
  };

  svg.replaceChildren();
  for (const tick of ticks(up, 6)) {
    draw("line", { class: "grid", x1: MARGIN.left, x2: right, y1: y(tick), y2: y(tick) });
    draw("text", { x: MARGIN.left - 6, y: y(tick) + 4, "text-anchor": "end" }, rounded(tick, 6));
  }
  for (const tick of ticks(across, right > 400 ? 7 : 4)) {
    draw("text", { x: x(tick), y: bottom + 16, "text-anchor": "middle" }, rounded(tick));
  }
  draw("text", { x: 0, y: 12 }, up.title);
  draw("text", { x: x(across.top / 2), y: bottom + 34, "text-anchor": "middle" }, across.title);

  return {
    line: (points, series) =>
      draw("path", { class: series, d: `M${points.map(([a, b]) => `${x(a)},${y(b)}`).join("L")}` }),
    dot: ([a, b], series, r) => draw("circle", { class: series, cx: x(a), cy: y(b), r }),
    label([a, b], text, rise) {
      const isLeft = a < across.top / 2;
      const place = { x: x(a) + (isLeft ? 9 : -9), y: y(b) - rise, "text-anchor": isLeft ? "start" : "end" };
      draw("text", { class: "label", ...place }, text);
    },
  };
}
