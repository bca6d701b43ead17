// What one party knows. Nothing below the heading may depend on its seat.

import { tossesCoins } from "./algorithms.js";
import { textOf } from "./call-words.js";
import { byId, clip, count, html, partyName, setText } from "./dom.js";
import { erasedWays, isCut, lostWays } from "./faults.js";
import { foldedView } from "./folded.js";
import { showInspector } from "./inspector.js";
import { labelBits, labelOf, labelText } from "./labels.js";
import { isAlarm } from "./recovery.js";

/** @typedef {import("./history.js").RunHistory} RunHistory */

const MEASUREMENTS_SHOWN = 8;
const ROUNDS_SHOWN = 3;

/** @param {Header} header @param {Frame | undefined} frame
 * @param {number} bits The label's width in bits, or 0 if the frame holds no label. */
function contents(header, frame, bits) {
  if (!frame || !(frame.qubits || frame.bytes)) return html("td", { class: "muted" }, "–");
  if (isAlarm(header, frame)) return html("td", { class: "failure" }, "✉ alarm");
  const cell = html("td");
  if (frame.qubits) cell.append(html("span", { class: "quantum" }, `◆ ${count(frame.qubits, "qubit")} `));
  if (frame.bytes) {
    const hex = frame.bytes > 4 ? count(frame.bytes, "byte") : frame.payload;
    const raw = header.algorithm === "program" ? textOf(frame) : hex;
    const text = !bits ? raw : labelOf(frame) < 0 ? "none" : labelText(labelOf(frame), bits);
    const title = header.algorithm === "program" ? raw : frame.payload;
    cell.append(html("span", { class: "classical", title }, `✉ ${clip(text, 14)}`));
  }
  return cell;
}

/** The seat behind each port, by port number.
 * @param {Header} header @param {number} seat */
function portsOf({ links, directed }, seat) {
  /** @type {number[]} */
  const outs = [];
  const ins = directed ? [] : outs;
  for (const link of links) {
    if (link.from === seat) outs[link.from_port - 1] = link.to;
    if (link.to === seat) ins[link.to_port - 1] = link.from;
  }
  return { outs, ins };
}

/** @param {RunHistory} history @param {Scene} scene @param {number} seat */
function messages(history, { header, cursor, faults }, seat) {
  const { outs, ins } = portsOf(header, seat);
  const ports = Math.max(outs.length, ins.length);
  const rows = [];
  const oldest = Math.max(1, history.first, cursor.round - (ports > 2 ? 1 : ROUNDS_SHOWN) + 1);
  for (let round = cursor.round; round >= Math.min(oldest, cursor.round); round--) {
    const { frames, settled, faultEvents } = history.at(round);
    const lost = lostWays(faultEvents);
    const erased = erasedWays(faultEvents);
    const bits = labelBits(header, history.label(round));
    for (let port = 0; port < ports; port++) {
      const held = !settled && isCut(faults, seat, ins[port]);
      const received = frames.find(({ from, to }) => !held && from === ins[port] && to === seat);
      const isGone = !received && settled?.crashed?.includes(ins[port]);
      const way = `${ins[port]}-${seat}`;
      const failure = lost.has(way) ? "lost" : isGone ? "crashed" : "";
      const cell = failure
        ? html("td", { class: "failure" }, `✕ ${failure}`)
        : contents(header, received, bits);
      if (!failure && erased.has(way)) {
        cell.append(html("span", { class: "failure" }, `✕ ${erased.get(way)} erased`));
      }
      rows.push(html("tr", { class: port ? "" : "first" },
        html("td", { class: "muted" }, port || !round ? "" : String(round)),
        html("td", {}, String(port + 1)),
        contents(header, frames.find(({ from, to }) => from === seat && to === outs[port]), bits),
        cell));
    }
  }
  const heads = ["round", "port", "sent", "received"].map((text) => html("th", {}, text));
  return html("table", { class: "messages" }, html("tr", {}, ...heads), ...rows);
}

/** @param {RunHistory} history @param {Scene} scene @param {number} seat */
function measurements(history, { cursor, stop, report }, seat) {
  const reached = report ? Infinity : stop ? stop.step + (stop.stage === "done" ? 1 : 0) : 0;
  /** @type {Measurement[]} */
  const found = [];
  for (let round = cursor.round + 1; round >= history.first && found.length < MEASUREMENTS_SHOWN; round--) {
    found.unshift(...history.at(round).measurements
      .filter((line) => line.seat === seat && (round <= cursor.round || line.step < reached)));
  }
  const chips = found.slice(-MEASUREMENTS_SHOWN).map(({ bits, round }) => html("span", { class: "result" },
    html("b", {}, bits.join("")), round > 1 ? ` after round ${round - 1}` : " at the start"));
  return html("p", { class: "results" }, ...(chips.length ? chips : ["None yet."]));
}

/** @param {RunHistory} history @param {Scene} scene @param {number} seat */
function latestView(history, { cursor, report }, seat) {
  for (let round = cursor.round + (cursor.stop || report ? 1 : 0); round >= history.first; round--) {
    const view = history.at(round).views.filter((line) => line.seat === seat).pop();
    if (view) return view;
  }
  return null;
}

/** @param {RunHistory} history @param {Scene} scene @param {number} seat @param {Focus} focus */
export function showParty(history, scene, seat, focus) {
  const { header } = scene;
  setText(byId("party-name"), `What ${partyName(header, seat)} knows`);
  if (history.story.of(seat).length) {
    showInspector(byId("knowledge"), history, scene, seat, focus, () => [
      html("details", {}, html("summary", {}, "This round, port by port"), messages(history, scene, seat))]);
    return;
  }
  const size = header.bound ? `at most ${header.bound}` : String(header.parties);
  const depth = header.diameter ? `, within ${header.diameter} hops of each other` : "";
  const view = latestView(history, scene, seat);
  byId("knowledge").replaceChildren(
    html("p", {}, "Status: ", html("b", {}, scene.statuses[seat]),
      `. It was told that there are ${size} parties${depth}, but not its number.`),
    ...(view ? foldedView(view) : []),
    html("h3", {}, tossesCoins(header) ? "Its coin tosses" : "Its measurements"),
    measurements(history, scene, seat),
    html("h3", {}, "Its ports and messages"), messages(history, scene, seat));
}
