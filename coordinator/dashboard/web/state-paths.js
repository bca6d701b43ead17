// Interference: what each earlier term adds to a term in which all agree, as a sum of arrows.

import { html, svg } from "./dom.js";
import { agreeingTerms, figure, magnitude } from "./state-terms.js";

/** @param {string} bits */
const ket = (bits) => `|${bits.length > 10 ? `${bits.slice(0, 3)}…${bits.slice(-2)}` : bits}⟩`;

/** @param {{re: number, im: number}} amplitude @param {number} scale The size that fills the circle.
 * @param {string} caption @param {string} kind */
function arrow(amplitude, scale, caption, kind) {
  const size = magnitude(amplitude);
  const half = 19 * size / scale;
  const head = Math.min(11, 2 * half);
  const degrees = Math.atan2(amplitude.im, amplitude.re) * 180 / Math.PI;
  const outline = `M${-half} -2H${half - head}V-7L${half} 0L${half - head} 7V2H${-half}Z`;
  return html("div", { class: kind },
    svg("svg", { viewBox: "-22 -22 44 44", role: "img",
      "aria-label": size ? `an arrow at ${(Math.round(degrees) + 360) % 360}°` : "no arrow" },
    svg("circle", { class: "rim", r: 21 }),
    size ? svg("path", { d: outline, transform: `rotate(${-degrees})` }) : svg("circle", { r: 3 })),
    html("b", {}, size ? figure(size) : "0"), html("span", {}, caption));
}

/** Draws the paths to one agreeing term. A term that failed to cancel is preferred, since that is
 * the more notable case.
 * @param {Group} group */
export function pathSum(group) {
  const reached = agreeingTerms(group).filter(({ paths }) => paths.length === 2 && paths.every(magnitude));
  if (!reached.length) return [];
  const term = reached.reduce((best, each) => (magnitude(each) > magnitude(best) + 1e-12 ? each : best));
  return [pathFigure(term, Math.max(...[term, ...term.paths].map(magnitude)))];
}

/** Draws the two paths to a term, and their sum.
 * @param {import("./state-terms.js").Term} term @param {number} scale The size that fills a circle. */
export function pathFigure(term, scale) {
  const [first, second] = term.paths.map((path) => arrow(path, scale, `from ${ket(path.bits)}`, "path"));
  const remains = magnitude(term) > 0;
  return html("figure", { class: "paths" },
    html("figcaption", {}, `The two paths to ${ket(term.bits)} `,
      html("b", {}, remains ? "do not cancel" : "add to nothing")),
    first, "+", second, "=", arrow(term, scale, ket(term.bits), remains ? "sum" : "sum nothing"));
}
