// The space-time diagram: a line for each party, with time running to the right.

import { clip, givenName, isNamed, svg } from "./dom.js";
import { lostWays } from "./faults.js";
import { diamond, envelope, xy } from "./geometry.js";
import { stepWords } from "./narration.js";
import { isAlarm } from "./recovery.js";

const [TOP, BOTTOM, RIGHT] = [46, 8, 30];

/**
 * @param {Element} root @param {import("./history.js").RunHistory} history @param {Scene} scene
 * @param {import("./player.js").Player} player @param {number} width @param {number} height
 */
export function showSpacetime(root, history, scene, player, width, height) {
  const { header, cursor, stop, statuses, report } = scene;
  const crowded = header.links.length > 40;
  const left = isNamed(header) ? 116 : 44;
  const columns = Math.max(3, Math.floor((width - left - RIGHT) / (crowded ? 130 : 58)));
  const pitch = (width - left - RIGHT) / columns;
  const lane = (height - TOP - BOTTOM) / header.parties;
  const start = Math.max(history.first - 1, 0, cursor.round - Math.ceil(columns * 0.7));
  const last = Math.min(start + columns, player.end.round);
  /** @param {number} time @param {number} seat @returns {Point} */
  const at = (time, seat) => [left + (time - start) * pitch, TOP + (seat + 0.5) * lane];
  /** @type {Element[]} */
  const nodes = [];
  /** @type {Map<number, number>} Where the line of a party that crashes ends. */
  const ends = new Map();
  for (let round = start + 1; round <= last; round++) {
    for (const { seat } of history.at(round).crashes) ends.set(seat, at(round - 1, seat)[0]);
  }
  for (let seat = 0; seat < header.parties; seat++) {
    const [x, y] = at(start, seat);
    const isDead = history.at(start).settled?.crashed?.includes(seat);
    if (!isDead) nodes.push(svg("path", { class: "lane", d: `M${x} ${y}H${ends.get(seat) ?? width - 8}` }));
    if (seat % Math.ceil(14 / lane)) continue;
    const name = (statuses[seat] === "leader" ? "♛" : "") + clip(givenName(header, seat) || String(seat), 12);
    nodes.push(svg("text", { class: "who", x: x - 14, y }, name));
  }
  const size = Math.max(2, Math.min(6, Math.round(lane / 6)));
  for (let round = start + 1; round <= last; round++) {
    const { frames, phases, faultEvents, crashes } = history.at(round);
    const omitted = lostWays(faultEvents);
    const paths = {
      "qubit-lines": "", "envelope-lines": "", "alarm-lines": "", qubits: "", envelopes: "", crosses: "",
    };
    /** @param {Point} point */
    const cross = ([x, y]) => `M${x - 5} ${y - 5}l10 10m0-10l-10 10`;
    for (const { seat } of crashes) paths.crosses += cross(at(round - 1, seat));
    for (const frame of frames) {
      const { from, to, qubits, bytes } = frame;
      const [a, b] = [at(round - 1, from), at(round, to)];
      /** @param {number} t @returns {Point} */
      const part = (t) => [a[0] + (b[0] - a[0]) * t, a[1] + (b[1] - a[1]) * t];
      const lost = omitted.has(`${from}-${to}`);
      const line = qubits ? "qubit-lines" : isAlarm(header, frame) ? "alarm-lines" : "envelope-lines";
      if (qubits || bytes || lost) paths[line] += `M${xy(a)}L${xy(lost ? part(0.6) : b)}`;
      if (lost) paths.crosses += cross(part(0.6));
      if (crowded || lost) continue;
      if (qubits) paths.qubits += diamond(part(0.76), size + 1);
      if (bytes) paths.envelopes += envelope(part(qubits ? 0.6 : 0.76), size);
    }
    const [x] = at(round - 1, 0);
    const tense = round > cursor.round ? "future" : round === cursor.round ? "now" : "past";
    const column = svg("g", { class: `column ${tense}`, "data-round": round },
      svg("rect", { x, y: 22, width: pitch, height: height - 22 - BOTTOM, rx: 6 }),
      svg("text", { class: "tick", x: x + pitch / 2, y: 35 }, String(round)),
      ...Object.entries(paths).filter(([, d]) => d).map(([name, d]) => svg("path", { class: name, d })));
    const label = history.label(round);
    if (label && (round === start + 1 || label !== history.label(round - 1))) {
      column.append(svg("text", { class: "step", x: x + 4, y: 11 }, clip(stepWords(label)[1], 12)));
    }
    if (phases.length) column.append(svg("path", { class: "boundary", d: `M${x} 2V${height - BOTTOM}` }));
    column.addEventListener("pointerdown", () => player.seek({ round, stop: 0 }));
    nodes.push(column);
  }
  const reached = report ? Infinity : stop ? stop.step + (stop.stage === "done" ? 1 : 0) : 0;
  for (let round = start; round <= cursor.round && lane >= 16; round++) {
    /** @type {Map<number, string>} */
    const results = new Map();
    for (const { seat, step, bits } of history.at(round + 1).measurements) {
      if (round === cursor.round && step >= reached) continue;
      results.set(seat, `${results.get(seat) || ""} ${bits.join("")}`.trim());
    }
    for (const [seat, bits] of results) {
      const [[x, y], text] = [at(round, seat), clip(bits, 6)];
      const half = 4.2 * text.length + 5;
      nodes.push(svg("rect", { class: "reading", x: x - half, y: y - 9, width: 2 * half, height: 18, rx: 5 }),
        svg("text", { class: "bits", x, y }, text));
    }
  }
  root.setAttribute("viewBox", `0 0 ${width} ${height}`);
  root.classList.toggle("crowded", crowded);
  root.replaceChildren(...nodes);
}
