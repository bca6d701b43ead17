// The panel of the quantum state, or of a classical algorithm's coins.

import { isClassical } from "./algorithms.js";
import {
  bar, byId, clip, count, givenName, html, isNamed, number, partyName, percent, setText,
} from "./dom.js";
import { hasCancelled, isCat } from "./scene.js";
import { coinTable } from "./state-coins.js";
import { pathSum } from "./state-paths.js";
import { listedTerms, magnitude, termTable } from "./state-terms.js";

/** What the list of a group's terms leaves out.
 * @param {Group} group */
function omissions(group) {
  const { amplitudes, columns } = group;
  const power = group.stabilizer_dimension ?? Math.round(Math.log2(group.terms));
  const terms = group.terms > 1e15 ? `2^${power}` : number(group.terms);
  // Beyond that, the count of terms may not fit a float.
  const size = power > 1000 ? `2^−${power / 2}` : (group.terms ** -0.5).toPrecision(2);
  if (!amplitudes.length) return [`${terms} terms, each of size ${size}`];
  const { agreeing, others } = listedTerms(group);
  const listed = [...agreeing.filter(magnitude), ...others];
  const omitted = [];
  if (listed.length < group.terms) {
    // The squares add up to 1, so if the largest square equals their mean, all are equal.
    const equal = Math.abs(magnitude(amplitudes[0]) ** 2 * group.terms - 1) < 1e-9;
    omitted.push(equal ? `${listed.length} of ${terms} terms, all of one size`
      : `the largest ${amplitudes.length} of ${terms}`);
    // A qubit that is definite is in no group.
    if (columns.some((_, i) => amplitudes.every(({ bits }) => bits[i] === amplitudes[0].bits[i]))) {
      omitted.push("no qubit is definite, though some look so here");
    }
  }
  if (columns.length < group.size) omitted.push(`one qubit each of ${columns.length} parties`);
  return omitted;
}

/** @param {Scene} scene @param {Group} group @param {number} copies */
function describe(scene, group, copies) {
  const { holders, amplitudes, agreement } = group;
  const names = holders.map(({ seat }) => givenName(scene.header, seat) || String(seat));
  const who = holders.length === 1 ? `at ${partyName(scene.header, holders[0].seat)}`
    : holders.length === scene.header.parties && holders.length > 2 ? `across all ${holders.length} parties`
      : `across parties ${clip(names.join(", "), 40)}`;
  const kind = isCat(group) ? "Cat state" : group.size === 1 ? "Superposition"
    : group.stabilizer_dimension ? "Stabilizer state" : "Entangled";
  const section = html("section", { class: "group" },
    html("h3", {}, html("b", {}, copies > 1 ? `${kind} ×${copies}` : kind),
      ` ${count(group.size, "qubit")} ${who}`));
  const cancelled = hasCancelled(scene, group);
  if (agreement !== null && holders.length > 1) {
    section.append(html("p", { class: cancelled ? "agreement none" : "agreement" },
      "Chance that all read the same", bar(agreement), html("b", {}, percent(agreement))));
  }
  if (amplitudes.length) section.append(...pathSum(group), ...termTable(scene, group));
  const omitted = omissions(group);
  if (omitted.length) {
    section.children[0].after(html("p", { class: "summary" }, `Summarised: ${omitted.join("; ")}.`));
  }
  return section;
}

/** Lists which parties measured each result.
 * @param {Header} header @param {Measurement[]} measured @param {(bits: string) => string} meaning */
function tally(header, measured, meaning) {
  const results = [...new Set(measured.map(({ bits }) => bits.join("")))].sort().reverse();
  return html("ul", { class: "tally" }, ...results.map((result) => {
    const seats = measured.filter(({ bits }) => bits.join("") === result).map(({ seat }) => seat);
    const names = seats.sort((a, b) => a - b).map((seat) => givenName(header, seat) || seat).join(", ");
    return html("li", {}, html("b", { class: "ket" }, clip(result, 16)),
      `${meaning(result)} ${isNamed(header) ? "" : seats.length > 1 ? "parties " : "party "}${names}`);
  }));
}

/** The labels that were just measured. A party that is out may measure a single qubit meanwhile.
 * @param {Scene} scene */
function labels({ header, label, measured }) {
  const pairs = measured.filter(({ bits }) => bits.length === 2);
  if (label !== "measure-label" || !/^quantum-[12]/.test(header.algorithm) || !pairs.length) return [];
  return [tally(header, pairs, (bits) => `is label ${parseInt(bits, 2)}, read by`),
    html("p", { class: "label-key" }, "A label has two bits: R₀, then R₁. The second stays 0 unless the "
      + "parties apply V, the gate for an odd number of them, which needs two qubits each.")];
}

/** @param {string} text */
const remark = (text) => html("p", { class: "empty" }, text);

/** @param {Scene} scene @param {string} text */
const idle = (scene, text) => [
  remark(text), ...funnel(scene), html("p", { class: "hint" }, "Click a party to see only what it knows.")];

/** @param {Scene} scene */
function coins(scene) {
  const { header, measured, state } = scene;
  if (measured.length) return [remark("The coins have fallen."), tally(header, measured, () => "tossed by")];
  if (state && state.groups.length) return [coinTable(header, state)];
  return idle(scene, header.algorithm === "views" ? "Nothing is left to chance." : "No coin is in the air.");
}

/** @param {Scene} scene */
function funnel({ header, phases, survivors, recovery }) {
  if (!survivors.length) return [];
  const entered = header.parties - (recovery.election > 1 ? recovery.crashed.size : 0);
  const counts = [phases > survivors.length ? "…" : entered, ...survivors].join(" → ");
  return [html("p", { class: "hint" }, "Eligible, phase by phase"), html("p", { class: "funnel" }, counts)];
}

/** @param {Scene} scene */
function contents(scene) {
  const { header, measured, state } = scene;
  const read = labels(scene);
  if (scene.label === "clean-up") return idle(scene, "The qubits that were not needed are discarded.");
  if (state && state.too_large) return [remark("Too large to preview. Step on to see the real state.")];
  if (!state || !state.groups.length) {
    const alive = state && state.live_qubits;
    if (measured.length) {
      return [remark("Nothing is left in superposition."),
        ...(read.length ? read : [tally(header, measured, () => "read by")])];
    }
    if (alive) return [remark("Nothing is in superposition: each qubit is 0 or 1.")];
    return idle(scene, scene.frames.length ? "No qubits: this round is classical." : "No qubits are in use.");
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
  return [...read, ...(more > 0 ? [html("p", { class: "summary" }, summary)] : []), ...groups];
}

/** @type {State | null | undefined} */
let shown;

/** @param {Scene} scene */
export function showQuantum(scene) {
  const { state, stop } = scene;
  const pending = stop && stop.stage === "pending";
  const alive = state ? `${count(state.live_qubits, "qubit")} alive` : "";
  const classical = isClassical(scene.header);
  const note = classical ? (pending ? "before the toss" : stop ? "after the toss" : "")
    : pending ? "a copy, before measuring" : stop ? "after measuring" : alive;
  const title = byId("state-panel").querySelector("h2");
  if (title) setText(title, classical ? "Probabilities" : "Quantum state");
  setText(byId("state-note"), note);
  // Rebuilding would lose the reader's place in a long list.
  if (state === shown && state && state.groups.length) return;
  shown = state;
  byId("groups").replaceChildren(...(classical ? coins(scene) : contents(scene)));
}
