// A group's terms, as rows under headings for party and qubit.

import { bar, html, partyName, percent, svg } from "./dom.js";
import { MEANINGS, symbol } from "./registers.js";
import { hasCancelled } from "./scene.js";

/**
 * @typedef {{each: string, re: number, im: number, paths: Amplitude[]}} AgreeingTerm
 * @typedef {Amplitude & {paths: Amplitude[], unknown?: boolean}} Term
 * @typedef {{seat: number, names: string[]}} Share The columns of one party.
 */

/** @param {{re: number, im: number}} amplitude */
export const magnitude = ({ re, im }) => Math.hypot(re, im);

/** @param {number} size */
export const figure = (size) => (size < 0.001 ? size.toExponential(0) : size.toFixed(3));

/** Groups the columns by party. A qubit has no name if its algorithm gave it none, or the trace is
 * an older one.
 * @param {Group} group @returns {Share[]} */
const sharesOf = ({ columns, names = [] }) => [...new Set(columns)].map((seat) => ({
  seat,
  names: columns.flatMap((holder, place) => (holder === seat ? [symbol(names[place] ?? "")] : [])),
}));

/** One cell for each column, so that rows and headings line up.
 * @param {Share[]} shares @param {string | string[]} texts */
export function cells(shares, texts) {
  let column = 0;
  return shares.map(({ names }) => (
    html("span", { class: "share" }, ...names.map(() => html("span", {}, texts[column++] || "")))));
}

/** Each party's number, as wide as its columns.
 * @param {Header} header @param {Share[]} shares */
export function partyCells(header, shares) {
  return html("span", { class: "cells" }, ...shares.map(({ seat, names }) => {
    const cell = html("span", { class: "share", title: partyName(header, seat) }, html("b", {}, `${seat}`));
    cell.style.setProperty("--cells", String(names.length));
    return cell;
  }));
}

/** @param {Header} header @param {Share[]} shares */
function headings(header, shares) {
  return html("li", { class: "headings" },
    html("div", { class: "parties" }, partyCells(header, shares), "party"),
    html("div", { class: "names" },
      html("span", { class: "cells" }, ...cells(shares, shares.flatMap(({ names }) => names))),
      "qubit", html("span", { class: "values" }, "amplitude")));
}

/** A hand that points right at phase 0, and turns anticlockwise.
 * @param {number} angle */
function dial(angle) {
  return svg("svg", { class: "dial", viewBox: "-10 -10 20 20", "aria-hidden": "true" },
    svg("circle", { r: 8.5 }),
    svg("line", { x2: 8.5 * Math.cos(angle), y2: -8.5 * Math.sin(angle) }));
}

/** A term's row. Its bar is full at size 1, like every other bar of the panel.
 * @param {Element} ket @param {Amplitude} amplitude */
function amplitudeRow(ket, amplitude) {
  const size = magnitude(amplitude);
  const angle = Math.atan2(amplitude.im, amplitude.re);
  const degrees = (Math.round(angle * 180 / Math.PI) + 360) % 360;
  return html("li", { class: "amplitude", title: `probability ${percent(size * size)}` },
    ket, bar(size), html("span", { class: "size" }, figure(size)),
    dial(angle), html("span", { class: "angle" }, `${degrees}°`));
}

/** Infers the agreeing terms for an older trace, which has no `agreeing`. An omitted term is 0 if
 * the listed terms account for all of `agreement`.
 * @param {Group} group @returns {Term[]} */
function inferAgreeing({ agreement, amplitudes, columns, holders, size }) {
  const width = holders[0].qubits;
  if (agreement === null || width > 2 || columns.length < size) return [];
  const all = Array.from({ length: 2 ** width }, (_, value) => (
    value.toString(2).padStart(width, "0").repeat(holders.length)));
  const found = amplitudes.filter(({ bits }) => all.includes(bits));
  const unknown = agreement - found.reduce((sum, term) => sum + magnitude(term) ** 2, 0) > 1e-12;
  return all.map((bits) => (
    { paths: [], ...(found.find((term) => term.bits === bits) || { bits, re: 0, im: 0, unknown }) }));
}

/** The terms in which all holders have the same bits, including those that are 0.
 * @param {Group & {agreeing?: AgreeingTerm[]}} group @returns {Term[]} */
export function agreeingTerms(group) {
  const { agreeing, columns } = group;
  if (!agreeing || !agreeing.length) return inferAgreeing(group);
  return agreeing.map(({ each, re, im, paths }) => (
    { bits: columns.map((seat, i) => each[i - columns.indexOf(seat)]).join(""), re, im, paths }));
}

/** Reorders terms of equal size. If they were sorted by their bits, the first screenful would make
 * party 0 look definite. So the next term is always the one that best balances each column's 0s and
 * 1s.
 * @param {Amplitude[]} terms The largest first. */
function balanced(terms) {
  const left = [...terms];
  const excess = [...terms[0].bits].map(() => 0);
  /** @param {Amplitude} term */
  const bias = ({ bits }) => excess.reduce((sum, ones, i) => sum + (bits[i] === "1" ? ones : -ones), 0);
  return terms.map(() => {
    const equal = left.filter((term) => magnitude(term) >= magnitude(left[0]) * (1 - 1e-9));
    const next = equal.reduce((best, term) => (bias(term) < bias(best) ? term : best), left[0]);
    left.splice(left.indexOf(next), 1);
    excess.forEach((_, i) => { excess[i] += next.bits[i] === "1" ? 1 : -1; });
    return next;
  });
}

/** The terms to list: those in which all agree, and the largest of the others.
 * @param {Group} group */
export function listedTerms(group) {
  const agreeing = agreeingTerms(group);
  const others = group.amplitudes.filter((term) => !agreeing.some(({ bits, re, im }) => (
    bits === term.bits && re === term.re && im === term.im)));
  return { agreeing, others: others.length > 8 ? balanced(others) : others };
}

/** @param {Scene} scene @param {Group} group */
export function termTable(scene, group) {
  const shares = sharesOf(group);
  const { agreeing, others } = listedTerms(group);
  /** @param {Amplitude} term */
  const ket = ({ bits }) => html("span", { class: "ket" },
    html("i", {}, "|"), ...cells(shares, bits), html("i", {}, bits.length < group.size ? "…⟩" : "⟩"));
  /** @param {Term} term */
  const agreeingRow = (term) => {
    if (magnitude(term) > 0) return amplitudeRow(ket(term), term);
    const cancelled = term.paths.length ? term.paths.some(magnitude) : hasCancelled(scene, group);
    const words = term.unknown ? "not in this trace" : cancelled ? "0: cancelled" : "0: absent";
    return html("li", { class: cancelled ? "cancelled" : "absent" }, ket(term), html("span", {}, words));
  };
  const rows = agreeing.map(agreeingRow);
  rows.forEach((row) => row.classList.add("agreeing"));
  const width = group.columns.length + shares.length / 3;
  const density = width > 17 ? "wide" : width < 9 && rows.length + others.length <= 4 ? "large" : "";
  const key = [...new Set(group.names)]
    .filter((name) => MEANINGS.has(name)).map((name) => `${symbol(name)}: ${MEANINGS.get(name)}`);
  return [
    html("p", { class: "summary key" }, [...key, ...(rows.length ? ["shaded: all agree"] : [])].join(" · ")),
    html("ul", { class: `terms ${density}` }, headings(scene.header, shares),
      ...rows, ...others.map((term) => amplitudeRow(ket(term), term))),
  ];
}
