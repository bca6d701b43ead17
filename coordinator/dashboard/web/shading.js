// Shades each group of parties that share an entangled state.

import { svg } from "./dom.js";
import { hull, xy } from "./geometry.js";
import { distance } from "./layout.js";
import { entangledSeats, sharedGroups } from "./scene.js";

/** How far the shading reaches from a party's centre, in radii. */
const REACH = 1.5;
const CORNERS = 24;

const ruler = /** @type {CanvasRenderingContext2D} */ (document.createElement("canvas").getContext("2d"));

/** The seats of each group to shade. Groups with the same holders are shaded once.
 * @param {State | null} state @param {number} parties @returns {number[][]} */
export function shadedGroups(state, parties) {
  if (!state) return [];
  const groups = sharedGroups(state).map(({ holders }) => holders.map(({ seat }) => seat));
  const distinct = [...new Map(groups.map((seats) => [seats.join(), seats])).values()];
  // A trace holds only the largest groups. If the last of them is a single qubit, so are the rest.
  const smallest = state.groups[state.groups.length - 1];
  if (state.groups.length === state.group_count || smallest?.size === 1) return distinct;
  // To shade only some groups would make a symmetric network look lopsided.
  const whole = distinct.filter((seats) => seats.length === parties);
  return whole.length ? whole : entangledSeats(state).map((seat) => [seat]);
}

/** The path of the shortest tree that joins the points.
 * @param {Point[]} points */
function tree([first, ...rest]) {
  const waiting = rest.map((point) => ({ point, nearest: first }));
  /** @param {{point: Point, nearest: Point}} each */
  const gap = ({ point, nearest }) => distance(point, nearest);
  let path = "";
  while (waiting.length) {
    const [next] = waiting.sort((a, b) => gap(a) - gap(b)).splice(0, 1);
    path += `M${xy(next.nearest)}L${xy(next.point)}`;
    for (const other of waiting) {
      if (distance(other.point, next.point) < gap(other)) other.nearest = next.point;
    }
  }
  return path;
}

/** Draws an outline around a group. If that would take in another party, it draws a band from
 * member to member instead.
 * @param {number[]} seats @param {Point[]} points @param {number} radius */
export function shade(seats, points, radius) {
  const members = seats.map((seat) => points[seat]);
  const corners = members.flatMap(([x, y]) => Array.from({ length: CORNERS }, (_, corner) => {
    const angle = 2 * Math.PI * corner / CORNERS;
    return /** @type {Point} */ (
      [x + REACH * radius * Math.cos(angle), y + REACH * radius * Math.sin(angle)]);
  }));
  const outline = hull(corners);
  const area = new Path2D(outline);
  const inside = new Set(seats);
  const takesInOthers = seats.length > 1
    && points.some(([x, y], seat) => !inside.has(seat) && ruler.isPointInPath(area, x, y));
  const shape = takesInOthers
    ? { class: "cloud band", d: tree(members), "stroke-width": 2 * REACH * radius }
    : { class: "cloud outline", d: outline, "stroke-width": 1.5 };
  return svg("path", { ...shape, "data-seats": seats.join(" ") });
}
