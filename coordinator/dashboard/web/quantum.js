// The panel of the quantum state.

import { bar, byId, clip, count, html, number, partyName, percent, setText, svg } from "./dom.js";
import { hasCancelled, isCat } from "./scene.js";

/** @param {Group} group @param {string} bits The bits, split by who holds them. */
function byHolder({ columns }, bits) {
  /** @type {string[]} */
  const parts = [];
  columns.forEach((seat, i) => {
    if (i && seat === columns[i - 1]) parts[parts.length - 1] += bits[i];
    else parts.push(bits[i]);
  });
  return parts;
}

/** @param {string[]} parts @param {string} rest */
const ket = (parts, rest = "") => `|${parts.join(parts.some((part) => part.length > 1) ? " " : "")}${rest}⟩`;

/** A hand that points right at phase 0, and turns anticlockwise.
 * @param {number} angle */
function dial(angle) {
  return svg("svg", { class: "dial", viewBox: "-10 -10 20 20", "aria-hidden": "true" },
    svg("circle", { r: 8.5 }),
    svg("line", { x2: 8.5 * Math.cos(angle), y2: -8.5 * Math.sin(angle) }));
}

/** @param {Group} group @param {Amplitude} amplitude @param {number} largest */
function amplitudeRow(group, { bits, re, im }, largest) {
  const size = Math.hypot(re, im);
  const angle = Math.atan2(im, re);
  const degrees = (Math.round(angle * 180 / Math.PI) + 360) % 360;
  return html("li", { class: "amplitude", title: `probability ${percent(size * size)}` },
    html("span", { class: "ket" }, ket(byHolder(group, bits), bits.length < group.size ? "…" : "")),
    bar(size / largest),
    html("span", { class: "size" }, size < 0.001 ? size.toExponential(0) : size.toFixed(3)),
    dial(angle),
    html("span", { class: "angle" }, `${degrees}°`));
}

/** The outcomes in which all agree. They are not in the state, which is the point.
 * @param {Group} group */
function cancelledRows(group) {
  const width = group.holders[0].qubits;
  if (width > 2 || group.columns.length !== width * group.holders.length) return [];
  return Array.from({ length: 2 ** width }, (_, value) => {
    const parts = group.holders.map(() => value.toString(2).padStart(width, "0"));
    return html("li", { class: "cancelled" },
      html("s", { class: "ket" }, ket(parts)), html("span", {}, "0: cancelled"));
  });
}

/** @param {Scene} scene @param {Group} group @param {number} copies */
function describe(scene, group, copies) {
  const { holders, amplitudes, columns, agreement } = group;
  const names = holders.map(({ seat }) => scene.header.labels[seat] || String(seat));
  const who = holders.length === 1 ? `at ${partyName(scene.header, holders[0].seat)}`
    : holders.length === scene.header.parties && holders.length > 2 ? `across all ${holders.length} parties`
      : `across parties ${clip(names.join(", "), 40)}`;
  const kind = isCat(group) ? "Cat state" : group.size > 1 ? "Entangled" : "Superposition";
  const section = html("section", { class: "group" },
    html("h3", {}, html("b", {}, copies > 1 ? `${kind} ×${copies}` : kind),
      ` ${count(group.size, "qubit")} ${who}`));
  const cancelled = hasCancelled(scene, group);
  if (agreement !== null && holders.length > 1) {
    section.append(html("p", { class: cancelled ? "agreement none" : "agreement" },
      "Chance that all read the same", bar(agreement), html("b", {}, percent(agreement))));
  }
  const largest = Math.max(...amplitudes.map(({ re, im }) => Math.hypot(re, im)));
  const { length } = ket(byHolder(group, "0".repeat(columns.length)), columns.length < group.size ? "…" : "");
  const density = length > 20 ? "long"
    : amplitudes.length <= 2 && length <= 14 ? "few" : amplitudes.length > 12 && length <= 8 ? "paired" : "";
  section.append(html("ul", { class: `amplitudes ${density}` },
    ...(cancelled ? cancelledRows(group) : []),
    ...amplitudes.map((amplitude) => amplitudeRow(group, amplitude, largest))));
  const terms = group.terms > 1e15 ? `2^${Math.round(Math.log2(group.terms))}` : number(group.terms);
  const omitted = [
    !amplitudes.length && `${terms} terms, each of size ${(group.terms ** -0.5).toPrecision(2)}`,
    amplitudes.length && amplitudes.length < group.terms && `the largest ${amplitudes.length} of ${terms}`,
    amplitudes.length && columns.length < group.size && `one qubit each of ${columns.length} parties`,
  ].filter(Boolean);
  if (omitted.length) {
    section.children[0].after(html("p", { class: "summary" }, `Summarised: ${omitted.join("; ")}.`));
  }
  return section;
}

/** Who read what.
 * @param {Scene} scene */
function tally({ measured, header }) {
  const results = [...new Set(measured.map(({ bits }) => bits.join("")))].sort().reverse();
  return html("ul", { class: "tally" }, ...results.map((result) => {
    const seats = measured.filter(({ bits }) => bits.join("") === result).map(({ seat }) => seat);
    const names = seats.sort((a, b) => a - b).map((seat) => header.labels[seat] || seat).join(", ");
    return html("li", {}, html("b", { class: "ket" }, clip(result, 16)),
      `read by ${header.labels.length ? "" : seats.length > 1 ? "parties " : "party "}${names}`);
  }));
}

/** @param {Scene} scene */
function funnel({ header, phases, survivors }) {
  if (!survivors.length) return [];
  const counts = [phases > survivors.length ? "…" : header.parties, ...survivors].join(" → ");
  return [html("p", { class: "hint" }, "Eligible, phase by phase"), html("p", { class: "funnel" }, counts)];
}

/** @param {Scene} scene */
function contents(scene) {
  const { state } = scene;
  /** @param {string} text */
  const remark = (text) => html("p", { class: "empty" }, text);
  if (state && state.too_large) return [remark("Too large to preview. Step on to see the real state.")];
  if (!state || !state.groups.length) {
    const alive = state && state.live_qubits;
    if (scene.measured.length) return [remark("Nothing is left in superposition."), tally(scene)];
    if (alive) return [remark("Nothing is in superposition: each qubit is 0 or 1.")];
    return [remark(scene.frames.length ? "No qubits: this round is classical." : "No qubits are in use."),
      ...funnel(scene), html("p", { class: "hint" }, "Click a party to see only what it knows.")];
  }
  /** @type {Map<string, Group[]>} Equal groups are shown once, and those just changed come first. */
  const alike = new Map();
  for (const group of new Set([...scene.changed, ...state.groups])) {
    const key = JSON.stringify(group);
    alike.set(key, [...(alike.get(key) || []), group]);
  }
  const groups = [...alike.values()].map((copies) => describe(scene, copies[0], copies.length));
  const more = state.group_count - state.groups.length;
  const summary = `Summarised: ${state.groups.length} of ${number(state.group_count)} independent groups.`;
  return more > 0 ? [html("p", { class: "summary" }, summary), ...groups] : groups;
}

/** @type {State | null | undefined} */
let shown;

/** @param {Scene} scene */
export function showQuantum(scene) {
  const { state, stop } = scene;
  const pending = stop && stop.stage === "pending";
  const alive = state ? `${count(state.live_qubits, "qubit")} alive` : "";
  setText(byId("state-note"), pending ? "a copy, before measuring" : stop ? "after measuring" : alive);
  // Rebuilding would lose the reader's place in a long list.
  if (state === shown && state && state.groups.length) return;
  shown = state;
  byId("groups").replaceChildren(...contents(scene));
}
