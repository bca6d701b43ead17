// A party's ports, with the messages sent and received: as a drawing, and as a table.

import { clip, count, html, svg } from "./dom.js";

/** @typedef {import("./phone-party.js").Party} Party @typedef {import("./phone-party.js").Parcel} Parcel */

/** With more ports than this, marks shrink and most port numbers are hidden. */
const MAX_FULL_SIZE_PORTS = 8;
const [BODY, REACH_X, REACH_Y] = [40, 160, 98];

/** @param {Parcel[]} parcels @param {number} port */
const at = (parcels, port) => parcels.find((each) => each.port === port && (each.qubits || each.bytes));

/** A mark beside a wire, with an arrowhead that points its way.
 * @param {Parcel} parcel @param {number} angle @param {number} length
 * @param {boolean} out @param {number} size */
function mark({ qubits }, angle, length, out, size) {
  const facing = out ? 0 : 180;
  const place = `rotate(${angle}) translate(${(BODY + length) / 2} 0) rotate(${facing}) scale(${size})`;
  const upright = `translate(-4 0) rotate(${-angle - facing})`;
  const shape = qubits ? "M0-10 10 0 0 10-10 0z" : "M-9-6h18v13h-18zM-9-6 0 1 9-6";
  return svg("g", { transform: `${place} translate(0 -14)`, class: qubits ? "quantum" : "classical" },
    svg("g", { class: out ? "went" : "came" },
      svg("path", { class: "parcel", d: shape, transform: upright }),
      svg("path", { class: "way", d: "M10-5l5 5-5 5" })));
}

/** @param {Party} party */
export function drawPorts({ directed, in_ports: ins, out_ports: outs, rounds, round }) {
  const { sent, received } = rounds.find((each) => each.round === round) || { sent: [], received: [] };
  const total = directed ? ins + outs : outs;
  const size = Math.max(0.3, Math.min(total > 2 ? 1 : 1.4, MAX_FULL_SIZE_PORTS / total));
  const wires = Array.from({ length: total }, (_, index) => {
    const [receives, sends] = [!directed || index < ins, !directed || index >= ins];
    const port = directed && sends ? index - ins + 1 : index + 1;
    const turn = Math.PI * (1 + (2 * index + (total > 2 ? 1 : 0)) / total);
    const [x, y] = [REACH_X * Math.cos(turn), REACH_Y * Math.sin(turn)];
    const [angle, length] = [Math.atan2(y, x) * 180 / Math.PI, Math.hypot(x, y)];
    const [went, came] = [sends && at(sent, port), receives && at(received, port)];
    const numbered = index % Math.ceil(total / (2 * MAX_FULL_SIZE_PORTS)) === 0;
    return svg("g", { class: "port" }, svg("line", { x2: x, y2: y }),
      ...(numbered ? [svg("circle", { cx: x, cy: y, r: 15 }), svg("text", { x, y }, String(port))] : []),
      went ? mark(went, angle, length - 15, true, size) : "",
      came ? mark(came, angle, length - 15, false, size) : "");
  });
  return [...wires, svg("g", { class: "self" }, svg("circle", { r: BODY }), svg("text", {}, "you"))];
}

/** @param {Parcel | undefined} parcel */
function cell(parcel) {
  if (!parcel) return html("td", { class: "muted" }, "–");
  const { qubits, bytes, payload } = parcel;
  const text = bytes > 4 ? count(bytes, "byte") : clip(payload, 12);
  return html("td", {},
    qubits ? html("span", { class: "quantum" }, `◆ ${count(qubits, "qubit")} `) : "",
    bytes ? html("span", { class: "classical" }, `✉\uFE0E ${text}`) : "");
}

/** @param {Party} party */
export function listMessages({ in_ports: ins, out_ports: outs, rounds }) {
  const ports = Math.max(ins, outs);
  return rounds.slice(0, ports > 2 ? 1 : undefined).flatMap(({ round, sent, received }) => (
    Array.from({ length: ports }, (_, index) => html("tr", { class: index ? "" : "first" },
      html("td", { class: "muted" }, index ? "" : String(round)), html("td", {}, String(index + 1)),
      cell(at(sent, index + 1)), cell(at(received, index + 1))))));
}
