// The banner with the whole name of the one leader, and a line from it to the crowned party.

import { overlap, square, textWidth } from "./captions.js";
import { svg } from "./dom.js";
import { xy } from "./geometry.js";
import { distance } from "./layout.js";

/**
 * @typedef {import("./captions.js").Box} Box
 * @typedef {import("./layout.js").Layout} Layout
 * @typedef {{lines: string[], font: number, width: number, height: number}} Plate
 */

/** The font sizes in rem, and the numbers of lines, that a banner tries in turn. */
const SIZES = [[2.2, 1], [1.7, 1], [1.7, 2], [1.3, 1], [1.3, 2], [1.3, 3], [1, 2], [1, 3], [1, 4]];

/** The banner's centre is sought on a grid with this many steps along each side. */
const GRID_STEPS = 40;

/** Splits a name into lines of about equal length, at spaces where that is possible.
 * @param {string} name @param {number} lines @returns {string[]} */
function wrap(name, lines) {
  const letters = [...name];
  if (lines === 1 || letters.length < 2) return [name];
  const even = Math.ceil(letters.length / lines);
  const cut = [0, 1, -1, 2, -2, 3, -3, 4, -4].map((shift) => even + shift)
    .find((index) => letters[index - 1] === " ") ?? even;
  return [letters.slice(0, cut).join(""), ...wrap(letters.slice(cut).join(""), lines - 1)];
}

/** @param {string[]} lines @param {number} font @returns {Plate} */
const plateFor = (lines, font) => ({
  lines,
  font,
  width: Math.max(...lines.map((line) => textWidth(line, font))) + font,
  height: (1.2 * lines.length + 0.4) * font,
});

/** @param {Point} centre @param {Plate} plate @returns {Box} */
const boxAt = ([x, y], { width, height }) => (
  { left: x - width / 2, right: x + width / 2, top: y - height / 2, bottom: y + height / 2 });

/** The best place for a plate. It covers as few parties as possible, and then lies near the leader,
 * towards the middle of the drawing.
 * @param {Plate} plate @param {Point} leader @param {Layout} layout */
function place(plate, leader, { points, radius, width, height }) {
  const obstacles = [...points.map((point) => square(point, 1.3 * radius)), square(leader, 2.6 * radius)];
  /** @type {Point} */
  const middle = [width / 2, height / 2];
  let best = { centre: middle, covered: Infinity, cost: Infinity };
  if (plate.width > width || plate.height > height) return best;
  for (let column = 0; column <= GRID_STEPS; column++) {
    for (let row = 0; row <= GRID_STEPS; row++) {
      /** @type {Point} */
      const centre = [
        plate.width / 2 + (width - plate.width) * column / GRID_STEPS,
        plate.height / 2 + (height - plate.height) * row / GRID_STEPS,
      ];
      const box = boxAt(centre, plate);
      const covered = obstacles.filter((obstacle) => overlap(obstacle, box)).length;
      const cost = distance(centre, leader) + 0.8 * distance(centre, middle);
      const isBetter = covered < best.covered || (covered === best.covered && cost < best.cost);
      if (isBetter) best = { centre, covered, cost };
    }
  }
  return best;
}

/** Draws the banner. `boxes` is the room that it takes, which other names must leave free.
 * @param {string} name @param {number} seat @param {Layout} layout @param {number} rem */
export function winnerBanner(name, seat, layout, rem) {
  const leader = layout.points[seat];
  let best = null;
  for (const [size, lines] of SIZES) {
    const tried = plateFor(wrap(name, lines), size * rem);
    const found = place(tried, leader, layout);
    if (!best || found.covered < best.covered || best.covered === Infinity) best = { plate: tried, ...found };
    if (!best.covered) break;
  }
  const { plate, centre } = /** @type {{plate: Plate, centre: Point}} */ (best);
  const box = boxAt(centre, plate);
  const length = distance(leader, centre) || 1;
  /** @param {number} away The distance from the leader's centre. @returns {Point} */
  const onLine = (away) => [
    leader[0] + (centre[0] - leader[0]) * away / length, leader[1] + (centre[1] - leader[1]) * away / length];
  const lines = plate.lines.map((line, index) => svg("tspan",
    { x: centre[0], y: centre[1] + 1.2 * plate.font * (index - (plate.lines.length - 1) / 2) }, line));
  const node = svg("g", { class: "winner", "data-winner": seat },
    svg("path", { d: `M${xy(onLine(layout.radius))}L${xy(centre)}`, "stroke-width": rem / 4 }),
    svg("rect", { x: box.left, y: box.top, width: plate.width, height: plate.height, rx: plate.font / 2 }),
    svg("text", { "font-size": plate.font }, ...lines));
  const dots = Array.from({ length: Math.ceil(length / 8) }, (_, step) => square(onLine(8 * step), 4));
  return { node, boxes: [box, ...dots] };
}
