"use strict";
// What the map and the charts share. Words reach the page only through textContent.

const byId = (id) => document.getElementById(id);

function add(parent, tag, attributes = {}, text = null) {
  const child = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) child.setAttribute(name, value);
  if (text !== null) child.textContent = text;
  return parent.appendChild(child);
}

/** Replaces a table's rows. The first is its heading. */
function fill(table, rows) {
  table.replaceChildren();
  rows.forEach((cells, index) => {
    const row = add(table, "tr");
    cells.forEach((text) => add(row, index ? "td" : "th", {}, text));
  });
}

/** Path data through points in pixels. A missing point breaks the line. */
function line(points) {
  const step = (point, index) =>
    point ? `${points[index - 1] ? "L" : "M"}${point[0].toFixed(1)} ${point[1].toFixed(1)}` : "";
  return points.map(step).join("");
}

/** The least and the greatest of some numbers. */
function extent(values) {
  const widened = ([low, high], value) => [Math.min(low, value), Math.max(high, value)];
  return values.length ? values.reduce(widened, [Infinity, -Infinity]) : [0, 1];
}

/** About `count` round numbers between two bounds. */
function ticks(low, high, count) {
  const rough = (high - low) / count;
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * [1, 2, 5, 10].find((factor) => factor * decade >= rough);
  const first = Math.ceil(low / step);
  const length = Math.floor(high / step) - first + 1;
  return Array.from({ length }, (_, index) => Number(((first + index) * step).toPrecision(12)));
}

/** Grid lines and their labels. `x` and `y` turn values into pixels. */
function drawGrid(parent, { x, y, xs, ys, left, right, top, bottom, unit = "" }) {
  for (const value of xs) {
    add(parent, "path", { class: "grid", d: line([[x(value), top], [x(value), bottom]]) });
    add(parent, "text", { class: "tick", x: x(value), y: bottom + 15 }, `${value}${unit}`);
  }
  for (const value of ys) {
    add(parent, "path", { class: "grid", d: line([[left, y(value)], [right, y(value)]]) });
    add(parent, "text", { class: "tick right", x: left - 5, y: y(value) + 4 }, value);
  }
}
