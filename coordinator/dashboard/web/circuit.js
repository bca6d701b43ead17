// One party's gates and measurements, as a circuit diagram.
import { callWords, qubitName } from "./call-words.js";
import { clip, svg } from "./dom.js";

const [ROW, LETTER, MAX_WIRES] = [30, 8.5, 16];
/** The calls with which a party gives its qubits up. */
const ENDINGS = ["measure", "release", "probe", "send"];

/** What stands on the wire of a call's qubit.
 * @param {Call} call @param {number} place The qubit's place in the call. */
function symbol({ op, text = "", qubits = [], port, bits = "" }, place) {
  if (op === "not" && qubits.length === 1) return "X";
  if (op === "not") return place ? (bits[place - 1] === "1" ? "●" : "○") : "⊕";
  if (op === "gate") return { CZ: "●", CNOT: place ? "⊕" : "●", SWAP: "×" }[text] ?? clip(text, 12);
  const name = qubitName(qubits[place]);
  return {
    allocate: `${name} |0⟩`, receive: `${name} ← port ${port}`, measure: `M = ${bits[place]}`,
    send: `→ port ${port}`, probe: "probe",
  }[op] ?? "release";
}

/** @param {string} text @param {number} x The centre. @param {number} y */
function element(text, x, y) {
  if (text === "⊕") {
    return [svg("circle", { cx: x, cy: y, r: 9 }), svg("path", { d: `M${x - 9} ${y}h18M${x} ${y - 9}v18` })];
  }
  if (text === "×") return [svg("path", { d: `M${x - 5} ${y - 5}l10 10m0-10l-10 10` })];
  if ("●○".includes(text)) {
    return [svg("circle", { class: text === "●" ? "solid" : "", cx: x, cy: y, r: 4.5 })];
  }
  const half = Math.max(11, LETTER * text.length / 2 + 4);
  return [svg("rect", { x: x - half, y: y - 11, width: 2 * half, height: 22, rx: 4 }),
    svg("text", { x, y }, text)];
}

/** Draws quantum calls from left to right. A qubit takes the first wire that is free.
 * @param {Call[]} calls Restarts may stand among them.
 * @param {(node: Element, call: Call) => Element} decorate Marks a call's node, and makes it clickable. */
export function circuit(calls, decorate) {
  /** @type {({qubit: number, from: number} | null)[]} */
  const wires = [];
  /** @type {Element[]} */
  const nodes = [];
  let [x, lines] = [4, ""];
  /** @param {number} row @param {number} until */
  const close = (row, until) => {
    if (wires[row]) lines += `M${wires[row]?.from} ${(row + 0.5) * ROW}H${until}`;
    wires[row] = null;
  };
  for (const call of calls) {
    if (call.op === "restart") wires.forEach((_, row) => close(row, x));
    const texts = (call.qubits ?? []).slice(0, MAX_WIRES).map((_, place) => symbol(call, place));
    const width = Math.max(22, ...texts.map((text) => LETTER * text.length + 8));
    const centre = x + width / 2;
    const rows = (call.qubits ?? []).slice(0, MAX_WIRES).map((qubit) => {
      let row = wires.findIndex((wire) => wire?.qubit === qubit);
      if (row >= 0) return row;
      // A qubit from before the first call that is shown comes in from the left, on a wire of its own.
      const isNew = ["allocate", "receive"].includes(call.op);
      row = isNew && wires.includes(null) ? wires.indexOf(null) : wires.length;
      wires[row] = { qubit, from: isNew ? centre : 0 };
      return row;
    });
    if (!rows.length) continue;
    const ys = rows.map((row) => (row + 0.5) * ROW);
    const isJoint = ["not", "gate"].includes(call.op);
    const joint = svg("path", { d: isJoint ? `M${centre} ${Math.min(...ys)}V${Math.max(...ys)}` : "" });
    nodes.push(decorate(svg("g", {}, svg("title", {}, callWords(call)), joint,
      ...texts.flatMap((text, place) => element(text, centre, ys[place]))), call));
    if (ENDINGS.includes(call.op)) rows.forEach((row) => close(row, centre));
    x += width + 8;
  }
  wires.forEach((_, row) => close(row, x));
  const size = { width: x + 4, height: wires.length * ROW };
  return svg("svg", { class: "circuit", role: "group", "aria-label": "The circuit", ...size },
    svg("path", { d: lines }), ...nodes);
}
