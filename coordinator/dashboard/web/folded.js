// A folded view, drawn from its root on the left.

import { clip, count, html, svg } from "./dom.js";

const [BOX, LINE, PITCH] = [44, 17, 108];

/** Draws a folded view. Each edge starts on its own line beside its node, so that no two labels
 * overlap.
 * @param {View} view */
export function foldedView({ depth, size, nodes }) {
  const heading = html("h3", {}, `Its folded view: depth ${depth}, ${count(size, "node")}`);
  if (!nodes.length) return [heading, html("p", { class: "muted" }, "Too large to draw.")];
  const depths = [...new Set(nodes.map((node) => node.depth))];
  const root = nodes[nodes.length - 1].depth;
  depths.sort((a, b) => Math.abs(a - root) - Math.abs(b - root));
  const levels = depths.map((level) => nodes.filter((node) => node.depth === level));
  const row = LINE * Math.max(1.5, ...nodes.map(({ edges }) => edges.length)) + 8;
  const height = row * Math.max(...levels.map((level) => level.length));
  const width = PITCH * (levels.length - 1) + BOX + 2;
  const places = nodes.map((node) => {
    const column = depths.indexOf(node.depth);
    return [1 + column * PITCH, height * (levels[column].indexOf(node) + 0.5) / levels[column].length];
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
  return [
    heading,
    html("div", { class: "wide" }, svg("svg", { class: "folded", width, height }, ...edges, ...boxes)),
    html("p", { class: "summary" }, "ℓ is a label that a party gave itself, not its number. "
      + "1:2 came in at port 1, from a neighbour’s port 2."),
  ];
}
