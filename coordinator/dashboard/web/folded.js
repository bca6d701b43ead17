// A folded view, drawn from its root on the left.

import { clip, count, html, svg } from "./dom.js";

const [BOX, LINE, PITCH, TOP] = [44, 17, 108, 18];

/** Draws a folded view. Each edge starts on its own line beside its node, so that no two labels
 * overlap.
 * @param {View} view */
export function foldedView({ depth, size, nodes }) {
  const heading = html("h3", {}, `Its folded view, up to ${count(depth, "link")} away`);
  if (!nodes.length) {
    const excuse = html("p", { class: "muted" }, `Its ${count(size, "box", "boxes")} are too many to draw.`);
    return [html("section", { class: "view" }, heading, excuse)];
  }
  const depths = [...new Set(nodes.map((node) => node.depth))];
  const root = nodes[nodes.length - 1].depth;
  depths.sort((a, b) => Math.abs(a - root) - Math.abs(b - root));
  const levels = depths.map((level) => nodes.filter((node) => node.depth === level));
  const row = LINE * Math.max(1.5, ...nodes.map(({ edges }) => edges.length)) + 8;
  const height = row * Math.max(...levels.map((level) => level.length));
  const width = PITCH * levels.length - 12;
  const places = nodes.map((node) => {
    const column = depths.indexOf(node.depth);
    const share = (levels[column].indexOf(node) + 0.5) / levels[column].length;
    return [1 + column * PITCH, TOP + height * share];
  });
  const edges = nodes.flatMap((node, index) => node.edges.flatMap(({ child, far_port: far }, port) => {
    const text = `${port + 1}:${far}`;
    const x = places[index][0] + BOX + 3;
    const y = places[index][1] + LINE * (port - (node.edges.length - 1) / 2);
    return [
      svg("path", { d: `M${x + 7 * text.length + 2} ${y}L${places[child].join(" ")}` }),
      svg("text", { class: "port", x, y }, text),
    ];
  }));
  const boxes = nodes.map(({ label }, index) => {
    const [x, y] = places[index];
    return svg("g", {}, svg("title", {}, `label ${label}`),
      svg("rect", { x, y: y - 12, width: BOX, height: 24, rx: 4 }),
      svg("text", { x: x + BOX / 2, y }, `ℓ=${clip(String(label), 3)}`));
  });
  const distances = levels.map((_, column) => svg("text",
    { class: "distance", x: 1 + column * PITCH, y: TOP / 2 },
    column ? `${count(column, "link")} away` : "itself"));
  const drawing = svg("svg", { class: "folded", width, height: TOP + height },
    ...distances, ...edges, ...boxes);
  return [html("section", { class: "view" },
    heading, html("div", { class: "wide" }, drawing), key(nodes[nodes.length - 1]))];
}

/** Explains the notation, with the root's own label and first edge as the examples.
 * @param {ViewNode} root */
function key({ label, edges }) {
  /** @param {string} sign @param {string} meaning */
  const entry = (sign, meaning) => html("li", {}, html("b", {}, sign), ` ${meaning}`);
  const shown = clip(String(label), 3);
  return html("ul", { class: "view-key" },
    entry("Folded:", "parties that look alike share a box."),
    entry(`ℓ=${shown}`, `is a party with the label ${shown}. Labels are not names.`),
    ...edges.slice(0, 1).map(({ far_port: far }) => (
      entry(`1:${far}`, `is a link from its port 1 to a neighbour’s port ${far}.`))));
}
