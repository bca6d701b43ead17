// The lesson's figures of the gate U for an even number k of parties. They need no run.

import { bar, html, percent, svg } from "./dom.js";
import { pathFigure } from "./state-paths.js";

/** The slider's step in degrees. It divides the angle π/k of each of the lesson's gates. */
const STEP = 5;

/** @param {number} k */
const gateName = (k) => `U${[...String(k)].map((digit) => "₀₁₂₃₄₅₆₇₈₉"[Number(digit)]).join("")}`;

/** @param {string} exponent */
const phase = (exponent) => html("span", { class: "phase" }, "e", html("sup", {}, exponent));

/** The gate as a matrix, with its phases marked.
 * @param {number} k */
function matrix(k) {
  const heads = (/** @type {string[]} */ ...texts) => texts.map((text) => html("th", {}, text));
  const root = html("span", { class: "fraction" }, html("span", {}, "1"), html("span", {}, "√2"));
  return [
    html("div", { class: "gate" }, html("b", {}, gateName(k)), "=", root, html("table", {},
      html("tr", {}, ...heads("from 0", "from 1", "")),
      html("tr", {}, html("td", {}, "1"), html("td", {}, phase("−iπ/k")), ...heads("to 0")),
      html("tr", {}, html("td", {}, "−", phase("iπ/k")), html("td", {}, "1"), ...heads("to 1")))),
    html("p", { class: "moral" }, `k = ${k}, so the phase π/k is a turn of ${180 / k}°.`),
    html("p", { class: "caveat" }, "U works only for even k. For odd k the parties apply another "
      + "gate, V, to two qubits each."),
  ];
}

/** An arrow that k turns of π/k take from +1 to −1.
 * @param {number} k */
function turns(k) {
  /** @param {number} steps @param {number} radius */
  const at = (steps, radius) => [Math.cos, Math.sin].map((part) => radius * part(Math.PI * steps / k));
  const arrows = Array.from({ length: k + 1 }, (_, steps) => svg("path", {
    class: steps === 0 ? "first" : steps === k ? "last" : "between",
    d: "M0-2H78V-7L92 0 78 7V2H0Z", transform: `rotate(${180 * steps / k})`,
  }));
  const arcs = Array.from({ length: k }, (_, steps) => {
    const [x, y] = at(steps + 0.5, 124);
    const [from, to] = [steps + 0.04, steps + 0.96].map((place) => at(place, 102).join(" "));
    return svg("g", { class: "turn" }, svg("path", { d: `M${from}A102 102 0 0 1 ${to}` }),
      svg("path", { class: "head", d: "M102 0l-5-10h10z", transform: `rotate(${180 * (steps + 0.99) / k})` }),
      svg("text", { x, y }, `π/${k}`));
  });
  return [
    svg("svg", { class: "turns", viewBox: "-150 -22 300 162", role: "img",
      "aria-label": `${k} turns make half a circle` },
      ...arrows, ...arcs, svg("text", { x: 124, y: -6 }, "+1"),
      svg("text", { class: "last", x: -124, y: -6 }, "−1")),
    html("p", { class: "moral" }, "(", phase("−iπ/k"), ")", html("sup", {}, "k"), " = ", phase("−iπ"), " = ",
      html("b", {}, "−1")),
  ];
}

/** The two terms in which all agree, after each of k parties has applied U with this angle to a cat state.
 * @param {number} k @param {number} angle @returns {import("./state-terms.js").Term[]} */
function agreeing(k, angle) {
  const [zeros, ones] = ["0".repeat(k), "1".repeat(k)];
  const size = Math.SQRT1_2 ** (k + 1);
  /** @param {string} bits @param {number} turn */
  const path = (bits, turn) => ({ bits, re: size * Math.cos(turn), im: size * Math.sin(turn) });
  return [
    { bits: zeros, paths: [path(zeros, 0), path(ones, -k * angle)] },
    { bits: ones, paths: [path(ones, 0), path(zeros, k * angle)] },
  ].map(({ bits, paths: [a, b] }) => {
    const [re, im] = [a.re + b.re, a.im + b.im];
    // Whatever remains after an exact cancellation is a rounding error.
    return Math.hypot(re, im) < 1e-12 * size
      ? { bits, paths: [a, b], re: 0, im: 0 } : { bits, paths: [a, b], re, im };
  });
}

/** A slider for the gate's angle over a whole circle, with the paths to a tie and the tie's
 * probability. It lists the angles without a tie at which the reader has stopped.
 * @param {number} k */
function slider(k) {
  const range = /** @type {HTMLInputElement} */ (html("input",
    { id: "angle", type: "range", min: 0, max: 360, step: STEP, value: 0,
      "aria-label": "The gate’s angle in degrees" }));
  const [degrees, paths, tieLine] = [html("b"), html("div"), html("p", { id: "tie" })];
  const findings = html("p", { id: "found", role: "status" }, "Angles without a tie: none found yet");
  /** @type {Set<number>} */
  const found = new Set();
  const draw = () => {
    const terms = agreeing(k, Number(range.value) * Math.PI / 180);
    const tie = terms.reduce((sum, { re, im }) => sum + re * re + im * im, 0);
    const multiple = Number(range.value) * k / 180;
    degrees.textContent = `${range.value}°${tie ? "" : ` = ${multiple > 1 ? multiple : ""}π/${k}`}`;
    paths.replaceChildren(...terms.map((term) => pathFigure(term, 2 * Math.SQRT1_2 ** (k + 1))));
    tieLine.className = tie ? "agreement" : "agreement none";
    tieLine.dataset.probability = String(tie);
    tieLine.replaceChildren("Chance of a tie", bar(tie), html("b", {}, percent(tie)));
  };
  range.addEventListener("input", draw);
  range.addEventListener("change", () => {
    if (tieLine.dataset.probability !== "0") return;
    found.add(Number(range.value));
    const angles = [...found].sort((a, b) => a - b).map((angle) => `${angle}°`).join(", ");
    const moral = found.size === k ? ` That is all: the odd multiples of π/${k}.` : "";
    findings.textContent = `Angles without a tie: ${angles}.${moral}`;
  });
  // The arrow keys move the slider and not the run, and a clicker's keys still turn the page.
  range.addEventListener("keydown", (event) => {
    if (/^(Arrow|Home|End)/.test(event.key)) event.stopPropagation();
  });
  draw();
  return [html("label", { class: "angle-control" }, "Angle", range, degrees), paths, tieLine, findings];
}

/** Each figure, by the name under which a page of the lesson asks for it. */
export const FIGURES = new Map([["gate", matrix], ["turns", turns], ["slider", slider]]);
