// Places the parties' names so that they do not overlap.

import { clip } from "./dom.js";

/** @typedef {{left: number, top: number, right: number, bottom: number}} Box */
/** @typedef {{x: number, y: number, side: string, name: string, stem: Point[]}} Caption
 * Coordinates are relative to the party's centre. The stem is a line from the party to its name. */

/** A name that finds no room is shortened to these lengths in turn, and then appears only in its
 * tooltip. */
const LENGTHS = [16, 12, 9, 7, 5];

/** The extra distances from its party at which a name may be placed, in multiples of its height. */
const TIERS = [0, 1.25, 2.5];

const ruler = /** @type {CanvasRenderingContext2D} */ (document.createElement("canvas").getContext("2d"));

/** @param {Box} a @param {Box} b */
export const overlap = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;

/** @param {Point} centre @param {number} half @returns {Box} */
export const square = ([x, y], half) => (
  { left: x - half, right: x + half, top: y - half, bottom: y + half });

/** The width of a name in bold.
 * @param {string} text @param {number} font */
export function textWidth(text, font) {
  ruler.font = `700 ${font}px ${getComputedStyle(document.body).fontFamily}`;
  return ruler.measureText(text).width;
}

/** @param {number} direction @param {number} radius @param {number} font @param {string} name
 * @param {number} tier @returns {Caption} */
export function captionAt(direction, radius, font, name = "", tier = 0) {
  const [cos, sin] = [Math.cos(direction), Math.sin(direction)];
  const side = cos > 0.1 ? "right" : cos < -0.1 ? "left" : sin < 0 ? "above" : "below";
  const out = radius * 1.3 + tier * font;
  const stem = [0, 0.25, 0.5, 0.75, 1].map((share) => radius + share * (out + 1 - radius))
    .map((length) => /** @type {Point} */ ([cos * length, sin * length]));
  return { x: cos * (out + 0.05 * radius), y: sin * (out + font * 0.6), side, name, stem };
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
 * @param {Box[]} reserved The room that no name may take.
 * @returns {(Caption | null)[]}
 */
export function placeNames(names, { points, radius, width, height }, taken, font, reserved) {
  const bodies = points.map((point) => square(point, 0.85 * radius));
  /** @type {({caption: Caption, boxes: Box[]} | null)[]} */
  const placed = names.map(() => null);
  const places = points.map(([x, y], seat) => {
    const outward = Math.atan2(y - height / 2, x - width / 2);
    /** @param {number} angle */
    const cost = (angle) => Math.max(0.3, ...taken[seat].map((other) => Math.cos(angle - other)))
      - 0.1 * Math.cos(angle - outward);
    return [0, 1, 2, 3, 4, 5, 6, 7]
      .flatMap((eighth) => TIERS.map((tier) => ({ angle: eighth * Math.PI / 4, tier })))
      .map((each) => ({ ...each, cost: cost(each.angle) + 0.2 * each.tier }))
      .sort((a, b) => a.cost - b.cost);
  });
  // Everyone gets a short name before anyone gets a long one.
  for (const length of [...LENGTHS].reverse()) {
    names.forEach((whole, seat) => {
      if (!whole) return;
      const name = clip(whole, length);
      const wide = textWidth(name, font);
      for (const { angle, tier } of places[seat]) {
        const caption = captionAt(angle, radius, font, name, tier);
        const box = boxOf(points[seat], caption, wide, font);
        if (box.left < -8 || box.right > width + 8 || box.top < -4 || box.bottom > height + 4) continue;
        if (reserved.some((other) => overlap(box, other))) continue;
        const boxes = [box, ...(tier ? caption.stem : [])
          .map((dot) => square([points[seat][0] + dot[0], points[seat][1] + dot[1]], 1))];
        /** @param {Box} other */
        const hits = (other) => boxes.some((own) => overlap(own, other));
        if (bodies.some((body, other) => other !== seat && hits(body))) continue;
        if (placed.some((each, other) => other !== seat && each?.boxes.some(hits))) continue;
        placed[seat] = { caption, boxes };
        return;
      }
    });
  }
  return placed.map((each) => each && each.caption);
}
