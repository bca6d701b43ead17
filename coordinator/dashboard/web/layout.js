// Computes the parties' positions in the drawing.

import { isNamed } from "./dom.js";

/** @typedef {{points: Point[], radius: number, gap: number, width: number, height: number}} Layout */

/** @param {number} n @param {number} radius @returns {Point[]} */
function circle(n, radius = 1) {
  return Array.from({ length: n }, (_, seat) => {
    const angle = 2 * Math.PI * seat / n;
    return [radius * Math.sin(angle), -radius * Math.cos(angle)];
  });
}

/** Equal steps along an ellipse, which gives a large ring more room than a circle.
 * @param {number} n @param {number} aspect @returns {Point[]} */
function ellipse(n, aspect) {
  const fine = circle(32 * n).map(([x, y]) => /** @type {Point} */ ([x * aspect, y]));
  const arcs = [0];
  for (let i = 1; i < fine.length; i++) arcs.push(arcs[i - 1] + distance(fine[i - 1], fine[i]));
  let at = 0;
  return Array.from({ length: n }, (_, seat) => {
    while (arcs[at] < arcs[arcs.length - 1] * seat / n) at++;
    return fine[at];
  });
}

/** @param {Point} a @param {Point} b */
export const distance = (a, b) => Math.sqrt((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2);

/** The number of hops between every two parties.
 * @param {Header} header */
function hops({ parties, links }) {
  const neighbours = Array.from({ length: parties }, () => /** @type {number[]} */ ([]));
  for (const { from, to } of links) {
    neighbours[from].push(to);
    neighbours[to].push(from);
  }
  return neighbours.map((_, source) => {
    const row = new Array(parties).fill(parties);
    row[source] = 0;
    const queue = [source];
    for (const seat of queue) {
      for (const next of neighbours[seat]) {
        if (row[next] !== parties) continue;
        row[next] = row[seat] + 1;
        queue.push(next);
      }
    }
    return row;
  });
}

/** Stress majorization: distances on the page approach distances in the graph.
 * @param {Point[]} points @param {number[][]} wanted @param {number} sweeps */
function relax(points, wanted, sweeps) {
  let stress = 0;
  for (let sweep = 0; sweep < sweeps; sweep++) {
    stress = 0;
    for (let i = 0; i < points.length; i++) {
      let [x, y, total] = [0, 0, 0];
      for (let j = 0; j < points.length; j++) {
        if (i === j) continue;
        const apart = distance(points[i], points[j]) || 1e-6;
        const weight = 1 / wanted[i][j] ** 2;
        x += weight * (points[j][0] + wanted[i][j] * (points[i][0] - points[j][0]) / apart);
        y += weight * (points[j][1] + wanted[i][j] * (points[i][1] - points[j][1]) / apart);
        total += weight;
        stress += weight * (apart - wanted[i][j]) ** 2;
      }
      points[i] = [x / total, y / total];
    }
  }
  return { points, stress };
}

/** Lays out an irregular network: the best of a few random starts, rotated so that its long axis is
 * horizontal. The seed is fixed, so every viewer gets the same layout.
 * @param {Header} header @returns {Point[]} */
function irregular(header) {
  const n = header.parties;
  const wanted = hops(header);
  let seed = 1;
  const random = () => (seed = seed * 16807 % 2147483647) / 2147483647;
  const starts = Array.from({ length: n > 100 ? 1 : 6 }, () => {
    const points = wanted.map(() => /** @type {Point} */ ([random(), random()]));
    return relax(points, wanted, n > 300 ? 20 : 100);
  });
  const { points } = starts.sort((a, b) => a.stress - b.stress)[0];
  /** @param {(point: Point) => number} term */
  const mean = (term) => points.reduce((sum, point) => sum + term(point), 0) / n;
  const [cx, cy] = [mean(([x]) => x), mean(([, y]) => y)];
  const angle = Math.atan2(
    2 * mean(([x, y]) => (x - cx) * (y - cy)),
    mean(([x, y]) => (x - cx) ** 2 - (y - cy) ** 2),
  ) / 2;
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  return points.map(([x, y]) => [x * cos + y * sin, y * cos - x * sin]);
}

/** Moves apart the points that are nearer than `gap`, as the cities of a dense region are.
 * @param {Point[]} points @param {number} gap */
function spread(points, gap) {
  for (let sweep = 0; sweep < (points.length > 300 ? 10 : 60); sweep++) {
    points.forEach((a, i) => points.slice(0, i).forEach((b, j) => {
      const apart = distance(a, b);
      if (apart >= gap) return;
      const angle = apart > 0 ? Math.atan2(a[1] - b[1], a[0] - b[0]) : i + 2 * j;
      [Math.cos(angle), Math.sin(angle)].forEach((share, axis) => {
        a[axis] += share * (gap - apart) / 2;
        b[axis] -= share * (gap - apart) / 2;
      });
    }));
  }
  return points;
}

/** Uses the coordinates in the network file. A party without coordinates is placed beside the
 * nearest party that has them.
 * @param {Header} header @returns {Point[]} */
function mapped(header) {
  const given = (header.positions || []).flatMap((at, seat) => (at ? [{ at, seat }] : []));
  const points = hops(header).map((away) => {
    const { at } = given.reduce((best, other) => (away[other.seat] < away[best.seat] ? other : best));
    return /** @type {Point} */ ([at[0], -at[1]]);
  });
  const span = Math.max(...points.map((point) => distance(point, points[0]))) || 1;
  return spread(points, span / Math.sqrt(points.length) / 1.5);
}

/** @param {Header} header @param {number} aspect @returns {{points: Point[], stretch: number}} */
function shape(header, aspect) {
  const { parties: n, positions = [] } = header;
  if (n > 1 && 2 * positions.filter(Boolean).length >= n) return { points: mapped(header), stretch: 1.4 };
  const [name, size = ""] = header.topology.split(":");
  /** @param {number} width @returns {Point[]} */
  const rows = (width) => Array.from({ length: n }, (_, seat) => [seat % width, Math.floor(seat / width)]);
  if (n <= 2 || (name === "path" && n <= 7)) return { points: rows(n), stretch: 1 };
  if (["grid", "torus"].includes(name) && parseInt(size) > 0) {
    return { points: rows(parseInt(size)), stretch: 2.2 };
  }
  if (name === "petersen" && n === 10) return { points: [...circle(5), ...circle(5, 0.52)], stretch: 1.6 };
  if (name === "star") return { points: [[0, 0], ...ellipse(n - 1, n > 8 ? aspect : 1)], stretch: 1.3 };
  if (["ring", "directed-ring", "complete", "path"].includes(name)) {
    return { points: n > 8 ? ellipse(n, aspect) : circle(n), stretch: 1.35 };
  }
  const points = irregular(header);
  return { points: aspect < 1 ? points.map(([x, y]) => [y, x]) : points, stretch: 2 };
}

/** Places the parties in a box, and picks a radius at which they stay apart.
 * @param {Header} header @param {number} width @param {number} height @returns {Layout} */
export function layOut(header, width, height) {
  const { points, stretch } = shape(header, width / height);
  const largest = Math.min(Math.max(18, Math.min(width, height) / 14), 190 / Math.sqrt(header.parties));
  const named = isNamed(header);
  const crowded = header.parties > 24;
  const margins = [
    largest + (named ? width * (crowded ? 0.08 : 0.05) : 22),
    largest + (crowded ? 14 : 30),
  ];
  const [xs, ys] = [0, 1].map((axis) => {
    const values = points.map((point) => point[axis]);
    const [low, high] = [Math.min(...values), Math.max(...values)];
    const room = Math.max(1, [width, height][axis] - 2 * margins[axis]);
    return { middle: (low + high) / 2, scale: room / (high - low || 1e-9) };
  });
  const scale = Math.min(xs.scale, ys.scale, 1e6);
  const placed = points.map(([x, y]) => /** @type {Point} */ ([
    width / 2 + (x - xs.middle) * Math.min(xs.scale, scale * stretch),
    height / 2 + (y - ys.middle) * Math.min(ys.scale, scale * stretch),
  ]));
  let gap = Math.max(width, height);
  placed.forEach((a, i) => placed.slice(0, i).forEach((b) => (gap = Math.min(gap, distance(a, b)))));
  const share = crowded ? 0.3 : 0.24;
  const radius = Math.max(Math.min(largest * 0.4, 9), Math.min(largest, gap * share));
  return { points: placed, radius, gap, width, height };
}

/** Scales a layout. The parties move apart, and their radius grows only if it is small.
 * @param {Layout} layout @param {number} scale @returns {Layout} */
export function magnified({ points, radius, gap, width, height }, scale) {
  return {
    points: points.map(([x, y]) => [x * scale, y * scale]),
    radius: Math.max(radius, Math.min(24, radius * scale ** 0.7)),
    gap: gap * scale, width: width * scale, height: height * scale,
  };
}
