// Where the parties' names go, so that none covers another.

import { clip } from "./dom.js";

/** @typedef {{left: number, top: number, right: number, bottom: number}} Box */
/** @typedef {{x: number, y: number, side: string, name: string}} Caption From the party's centre. */

/** A name that finds no room is shortened to these lengths in turn, and then left to its tooltip. */
const LENGTHS = [16, 12, 9, 7, 5];

const ruler = /** @type {CanvasRenderingContext2D} */ (document.createElement("canvas").getContext("2d"));

/** @param {Box} a @param {Box} b */
const overlap = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;

/** @param {number} direction @param {number} radius @param {number} font @param {string} name
 * @returns {Caption} */
export function captionAt(direction, radius, font, name = "") {
  const [cos, sin] = [Math.cos(direction), Math.sin(direction)];
  const side = cos > 0.1 ? "right" : cos < -0.1 ? "left" : sin < 0 ? "above" : "below";
  return { x: cos * radius * 1.35, y: sin * (radius * 1.3 + font * 0.6), side, name };
}

/** @param {Point} point @param {Caption} caption @param {number} width @param {number} font @returns {Box} */
function boxOf(point, { x, y, side }, width, font) {
  const left = point[0] + x - (side === "right" ? 0 : side === "left" ? width : width / 2);
  const top = point[1] + y - 0.58 * font;
  return { left: left - 3, right: left + width + 3, top, bottom: top + 1.16 * font };
}

/**
 * @param {string[]} names
 * @param {import("./layout.js").Layout} layout
 * @param {number[][]} taken The directions in which each party's links leave it.
 * @param {number} font
 * @returns {(Caption | null)[]}
 */
export function placeNames(names, { points, radius, width, height }, taken, font) {
  ruler.font = `700 ${font}px ${getComputedStyle(document.body).fontFamily}`;
  const reach = 0.85 * radius;
  const bodies = points
    .map(([x, y]) => ({ left: x - reach, right: x + reach, top: y - reach, bottom: y + reach }));
  /** @type {({caption: Caption, box: Box} | null)[]} */
  const placed = names.map(() => null);
  const directions = points.map(([x, y], seat) => {
    const outward = Math.atan2(y - height / 2, x - width / 2);
    /** @param {number} angle */
    const cost = (angle) => Math.max(0.3, ...taken[seat].map((other) => Math.cos(angle - other)))
      - 0.1 * Math.cos(angle - outward);
    return [0, 1, 2, 3, 4, 5, 6, 7].map((eighth) => eighth * Math.PI / 4).sort((a, b) => cost(a) - cost(b));
  });
  // Everyone gets a short name before anyone gets a long one.
  for (const length of [...LENGTHS].reverse()) {
    names.forEach((whole, seat) => {
      if (!whole) return;
      const name = clip(whole, length);
      const wide = ruler.measureText(name).width;
      for (const direction of directions[seat]) {
        const caption = captionAt(direction, radius, font, name);
        const box = boxOf(points[seat], caption, wide, font);
        if (box.left < -8 || box.right > width + 8 || box.top < -4 || box.bottom > height + 4) continue;
        if (bodies.some((body, other) => other !== seat && overlap(body, box))) continue;
        if (placed.some((each, other) => each && other !== seat && overlap(each.box, box))) continue;
        placed[seat] = { caption, box };
        return;
      }
    });
  }
  return placed.map((each) => each && each.caption);
}
