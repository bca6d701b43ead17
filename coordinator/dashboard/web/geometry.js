// Curves and outlines for the drawings.

import { distance } from "./layout.js";

/** @typedef {{a: Point, control: Point, b: Point, length: number}} Curve */

/** A straight link, or a bent one if it would run through another party.
 * @param {Point} a @param {Point} b @param {Point[]} others @param {number} radius @param {number} bend
 * @param {boolean} always @returns {Curve} */
export function route(a, b, others, radius, bend, always) {
  const length = distance(a, b) || 1;
  const [dx, dy] = [(b[0] - a[0]) / length, (b[1] - a[1]) / length];
  const blocked = always || others.some(([x, y]) => {
    const ahead = (x - a[0]) * dx + (y - a[1]) * dy;
    return ahead > 1 && ahead < length - 1 && Math.abs((x - a[0]) * dy - (y - a[1]) * dx) < radius;
  });
  const side = blocked ? bend : 0;
  return { a, b, length, control: [(a[0] + b[0]) / 2 + dy * side, (a[1] + b[1]) / 2 - dx * side] };
}

/** @param {Curve} curve @returns {Curve} */
export const reversed = (curve) => ({ ...curve, a: curve.b, b: curve.a });

/** The point at fraction `t` along the curve, offset to the right by `right`.
 * @param {Curve} curve @param {number} t @param {number} right @returns {Point} */
export function along({ a, control, b }, t, right = 0) {
  const [x, y] = [0, 1].map((i) => (1 - t) ** 2 * a[i] + 2 * t * (1 - t) * control[i] + t * t * b[i]);
  const [dx, dy] = [0, 1].map((i) => (1 - t) * (control[i] - a[i]) + t * (b[i] - control[i]));
  const speed = Math.sqrt(dx * dx + dy * dy) || 1;
  return [x - right * dy / speed, y + right * dx / speed];
}

/** @param {Point} point */
export const xy = ([x, y]) => `${x.toFixed(1)} ${y.toFixed(1)}`;

/** The direction with the most room between the given ones. Up and down suit text best.
 * @param {number[]} taken Angles. */
export function freeDirection(taken) {
  const candidates = [2, 6, 1, 3, 5, 7, 0, 4].map((eighth) => eighth * Math.PI / 4);
  /** @param {number} angle */
  const crowding = (angle) => Math.max(0.3, ...taken.map((other) => Math.cos(angle - other)));
  return candidates.reduce((best, angle) => (crowding(angle) < crowding(best) - 0.1 ? angle : best));
}

/** The path of a convex hull.
 * @param {Point[]} points */
export function hull(points) {
  const sorted = [...points].sort((p, q) => p[0] - q[0] || p[1] - q[1]);
  /** @param {Point[]} run */
  const half = (run) => {
    /** @type {Point[]} */
    const kept = [];
    for (const [x, y] of run) {
      while (kept.length > 1) {
        const [p, q] = kept.slice(-2);
        if ((q[0] - p[0]) * (y - p[1]) > (q[1] - p[1]) * (x - p[0])) break;
        kept.pop();
      }
      kept.push([x, y]);
    }
    return kept;
  };
  return `M${[...half(sorted), ...half(sorted.reverse())].map(xy).join("L")}Z`;
}

/** The path of a diamond, which stands for a qubit.
 * @param {Point} at @param {number} size */
export function diamond([x, y], size) {
  return `M${xy([x, y - size])}l${size} ${size}l${-size} ${size}l${-size} ${-size}z`;
}

/** The path of an envelope, which stands for a classical message.
 * @param {Point} at @param {number} size */
export function envelope([x, y], size) {
  const corner = xy([x - size, y - size * 0.7]);
  const flap = size > 4 ? `M${corner}l${size} ${size * 0.8}l${size} ${-size * 0.8}` : "";
  return `M${corner}h${2 * size}v${1.4 * size}h${-2 * size}z${flap}`;
}
