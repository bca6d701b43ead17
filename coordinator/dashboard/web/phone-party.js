// What a phone's own party knows.

import { refill } from "./class-widgets.js";
import { byId, count, html, setText } from "./dom.js";
import { labelWords, messageWords, readingWords } from "./phone-meanings.js";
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
 * @property {{round: number, sent: Parcel[], received: Parcel[], step: string | null,
 *   since: number | null}[]} rounds
 * @property {{round: number, bits: number[], names: string[]}[]} measurements
 * @property {string} algorithm
 * @property {number} election
 * @property {number} phase
 * @property {{phase: number, value: number} | null} label
 * @property {number | null} dropped_in
 * @property {boolean} alarmed
 * @property {boolean} eligible
 * @property {boolean} may_measure
 * @property {string | null} status
 * @property {boolean} crown
 */

const STANDINGS = new Map([["leader", "Leader"], ["follower", "Follower"], ["crashed", "Crashed"]]);

/** Shows or hides an element, and vibrates when it appears. Browsers allow vibration only after a
 * touch, and some never allow it.
 * @param {string} id @param {boolean} shown @param {number[]} buzz */
function reveal(id, shown, buzz) {
  const { userActivation } = /** @type {{userActivation?: {hasBeenActive: boolean}}} */ (navigator);
  if (shown && byId(id).hidden && userActivation?.hasBeenActive) navigator.vibrate?.(buzz);
  byId(id).hidden = !shown;
}

/** Renders the measurements, newest first. The newest is shown as tiles that turn over.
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
function standing({ status, eligible, alarmed }) {
  if (status) return STANDINGS.get(status) || "No result";
  if (alarmed) return "Alarm";
  return eligible ? "Still eligible" : "Out, but still helping";
}

/** @param {Party | null} party */
export function showParty(party) {
  // A party that claims to lead cannot know whether another does too.
  const leads = party?.status === "leader";
  reveal("crown", leads, [120, 60, 120, 60, 400]);
  reveal("measure", Boolean(party?.may_measure), [60]);
  document.body.classList.toggle("crowned", leads);
  if (!party) return;
  const { parties, exact, directed, in_ports: ins, out_ports: outs, round, rounds, measurements } = party;
  byId("party").classList.toggle("out", party.status ? !leads : !party.eligible);
  byId("party").classList.toggle("asked", party.may_measure);
  setText(byId("eligible"), standing(party));
  setText(byId("round"), String(round));
  const [step, story] = explain(party);
  setText(byId("step"), step);
  setText(byId("story"), story);
  const traffic = [directed, ins, outs, round, rounds];
  refill(byId("ports"), traffic, () => drawPorts(party));
  refill(byId("messages"), traffic, () => listMessages(party));
  const meanings = party.status ? [] : messageWords(party);
  refill(byId("meanings"), meanings, () => meanings
    .map(([way, meaning]) => html("li", {}, html("b", {}, `${way}: `), meaning)));
  setText(byId("own-label"), labelWords(party));
  setText(byId("reading"), readingWords(party));
  refill(byId("readings"), measurements, () => readings(measurements));
  setText(byId("told"), `Your party was told that there are ${exact ? "" : "at most "}`
    + `${count(parties, "party", "parties")}, but not who is behind its ports.`);
}
