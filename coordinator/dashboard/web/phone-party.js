// What a phone's own party knows.

import { refill } from "./class-widgets.js";
import { byId, count, html, setText } from "./dom.js";
import { drawPorts, listMessages } from "./phone-ports.js";
import { explain } from "./phone-words.js";

/** @typedef {{port: number, qubits: number, bytes: number, payload: string}} Parcel */

/**
 * @typedef {object} Party
 * @property {number} parties
 * @property {boolean} exact
 * @property {boolean} directed
 * @property {number} in_ports
 * @property {number} out_ports
 * @property {number} round
 * @property {string | null} step
 * @property {{round: number, sent: Parcel[], received: Parcel[]}[]} rounds
 * @property {{round: number, bits: number[]}[]} measurements
 * @property {boolean} eligible
 * @property {boolean} may_measure
 * @property {string | null} status
 * @property {boolean} crown
 */

/** Shows or hides, and buzzes as it appears. Browsers allow that only after a touch, and some never.
 * @param {string} id @param {boolean} shown @param {number[]} buzz */
function reveal(id, shown, buzz) {
  const { userActivation } = /** @type {{userActivation?: {hasBeenActive: boolean}}} */ (navigator);
  if (shown && byId(id).hidden && userActivation?.hasBeenActive) navigator.vibrate?.(buzz);
  byId(id).hidden = !shown;
}

/** The newest comes first, as tiles that turn over.
 * @param {Party["measurements"]} measurements */
function readings(measurements) {
  const [latest, ...earlier] = [...measurements].reverse();
  if (!latest) return [html("span", { class: "muted" }, "Nothing yet.")];
  return [
    html("span", { id: "latest" }, ...latest.bits.map((bit) => html("b", {}, String(bit)))),
    ...earlier.map(({ bits }) => html("span", { class: "earlier" }, bits.join(""))),
  ];
}

/** @param {Party} party */
function standing({ crown, status, eligible }) {
  if (status) return crown ? "Leader" : status === "follower" ? "Follower" : "No result";
  return eligible ? "Still eligible" : "Out, but still helping";
}

/** @param {Party | null} party */
export function showParty(party) {
  reveal("crown", Boolean(party?.crown), [120, 60, 120, 60, 400]);
  reveal("measure", Boolean(party?.may_measure), [60]);
  document.body.classList.toggle("crowned", Boolean(party?.crown));
  if (!party) return;
  const { parties, exact, directed, in_ports: ins, out_ports: outs, round, rounds, measurements } = party;
  byId("party").classList.toggle("out", party.status ? !party.crown : !party.eligible);
  byId("party").classList.toggle("asked", party.may_measure);
  setText(byId("eligible"), standing(party));
  setText(byId("round"), String(round));
  const [step, story] = explain(party);
  setText(byId("step"), step);
  setText(byId("story"), story);
  const traffic = [directed, ins, outs, round, rounds];
  refill(byId("ports"), traffic, () => drawPorts(party));
  refill(byId("messages"), traffic, () => listMessages(party));
  refill(byId("readings"), measurements, () => readings(measurements));
  setText(byId("told"), `Your party was told that there are ${exact ? "" : "at most "}`
    + `${count(parties, "party", "parties")}, but not who is behind its ports.`);
}
