// A folded view, drawn from its root on the left.

import { clip, count, html, svg } from "./dom.js";

const [WIDTH, ROW, RADIUS] = [420, 36, 15];

/** @param {View} view */
export function foldedView({ depth, size, nodes }) {
  const heading = html("h3", {}, `Its folded view: depth ${depth}, ${count(size, "node")}`);
  if (!nodes.length) return [heading, html("p", { class: "muted" }, "Too large to draw.")];
  const depths = [...new Set(nodes.map((node) => node.depth))];
  const root = nodes[nodes.length - 1].depth;
  depths.sort((a, b) => Math.abs(a - root) - Math.abs(b - root));
  const levels = depths.map((level) => nodes.filter((node) => node.depth === level));
  const height = ROW * Math.max(1.5, ...levels.map((level) => level.length));
  const pitch = Math.min(120, (WIDTH - 2 * ROW) / Math.max(1, levels.length - 1));
  const radius = Math.min(RADIUS, pitch * 0.4);
  const places = nodes.map((node) => {
    const column = depths.indexOf(node.depth);
    return [ROW + column * pitch, height * (levels[column].indexOf(node) + 0.5) / levels[column].length];
  });
  const edges = nodes.flatMap((node, index) => node.edges.flatMap(({ child, far_port: far }, port) => {
    const [[x1, y1], [x2, y2]] = [places[index], places[child]];
    // Edges to one child would otherwise lie on each other.
    const spread = (port - (node.edges.length - 1) / 2) * 28 / node.edges.length;
    const [x, y] = [(x1 + x2) / 2, (y1 + y2) / 2 + spread];
    const line = svg("path", { d: `M${x1} ${y1}Q${x} ${y + spread} ${x2} ${y2}` },
      svg("title", {}, `in-port ${port + 1}, from port ${far}`));
    const labelled = pitch > 60 && nodes.length <= 12;
    return labelled ? [line, svg("text", { class: "port", x, y }, `${port + 1}:${far}`)] : [line];
  }));
  const dots = nodes.map(({ label }, index) => {
    const [x, y] = places[index];
    return svg("g", {}, svg("title", {}, `label ${label}`), svg("circle", { cx: x, cy: y, r: radius }),
      svg("text", { x, y }, clip(String(label), 3)));
  });
  return [heading, svg("svg", { class: "folded", viewBox: `0 0 ${WIDTH} ${height}` }, ...edges, ...dots)];
}
