// What a party's messages and measurements mean to that party.

import { count } from "./dom.js";
import { labelOf } from "./labels.js";
import { isLabel } from "./registers.js";

/** @typedef {import("./phone-party.js").Party} Party @typedef {import("./phone-party.js").Parcel} Parcel */

/** @param {Party} party */
const drawNoun = ({ algorithm }) => (algorithm === "coin-flip" ? "toss" : "label");

/** @type {Map<string | null, string>} What the views of each step hold about every party in them. */
const VIEWS = new Map([
  ["subroutine-a-tilde", "how the bits compare"], ["subroutine-b-tilde", "what was read"],
  ["subroutine-c-tilde", "the labels"], ["views", "the ports"],
]);

/** @param {Party} party @param {Party["rounds"][0]} round @param {Parcel} parcel @param {boolean} isSent */
function meaning(party, { round, step, since }, parcel, isSent) {
  const { qubits, payload } = parcel;
  if (qubits) {
    const what = step === "subroutine-a" ? "that record which bits have been seen"
      : step === "subroutine-a-erase" ? "on their way back, to be erased"
        : `entangled with ${isSent ? "your" : "the sender’s"} own`;
    return `${count(qubits, "qubit")} ${what}`;
  }
  if (party.alarmed && payload.startsWith("ff00")) return "an alarm: a party has crashed";
  if (step === "subroutine-c") {
    const label = labelOf(parcel);
    const noun = drawNoun(party);
    return label < 0 ? `no ${noun} is known yet` : `the largest ${noun} so far is ${label}`;
  }
  if (step === "parallel-guesses") return "news for each guess of how many you are";
  if (!VIEWS.has(step) || since === null) return "a message";
  const centre = isSent ? "you" : "the sender";
  if (round > since) return `${VIEWS.get(step)}, up to ${count(round - since, "link")} from ${centre}`;
  const own = step === "subroutine-c-tilde" ? "label" : "starting point";
  return `${isSent ? "your" : "the sender’s"} own ${own}`;
}

/** The current round's messages. Ports that carry the same meaning share a line.
 * @param {Party} party @returns {[string, string][]} */
export function messageWords(party) {
  const round = party.rounds.find((each) => each.round === party.round);
  if (!round) return [];
  return [true, false].flatMap((isSent) => {
    /** @type {Map<string, number[]>} */
    const ports = new Map();
    const parcels = isSent ? round.sent : round.received;
    for (const parcel of parcels.filter(({ qubits, bytes }) => qubits || bytes)) {
      const words = meaning(party, round, parcel, isSent);
      ports.set(words, [...ports.get(words) || [], parcel.port]);
    }
    const all = isSent ? party.out_ports : party.in_ports;
    return [...ports].map(([words, own]) => {
      const listed = own.length > 3 ? count(own.length, "port") : `port ${own.join(", ")}`;
      const where = own.length === all ? "" : ` at ${listed}`;
      return /** @type {[string, string]} */ ([`${isSent ? "Sent" : "Received"}${where}`, words]);
    });
  });
}

/** @param {Party} party */
export function labelWords(party) {
  const { label, phase, dropped_in: droppedIn, status, step } = party;
  const noun = drawNoun(party);
  const rule = party.algorithm.startsWith("quantum-2") ? "rarest" : "largest";
  if (droppedIn) {
    const own = label ? `your ${noun}, ${label.value},` : `your ${noun}`;
    const tie = rule === "rarest" && label?.value !== 0 ? ", or a smaller one was as rare" : "";
    return `You dropped out in phase ${droppedIn}: ${own} was not the ${rule}${tie}.`;
  }
  if (!label) {
    if (step === "parallel-guesses") return "You draw labels for each guess.";
    return status ? "" : `You have no ${noun} yet.`;
  }
  if (label.phase >= phase) return `Your ${noun} is ${label.value}.`;
  return `Your ${noun} in phase ${label.phase} was ${label.value}, the ${rule}, so you stayed.`;
}

/** What the latest measurement says, unless it gave the label.
 * @param {Party} party */
export function readingWords({ measurements, algorithm, step, status }) {
  const latest = measurements[measurements.length - 1];
  if (!latest || status || isLabel(latest) || step === "parallel-guesses") return "";
  if (latest.names.join() === "R₀") return `You read ${latest.bits[0]}, and so left the entangled state.`;
  if (latest.names[0] !== "S") return "";
  if (algorithm !== "quantum-1") {
    return "You have read how your bits differ from a neighbour’s, but not the bits.";
  }
  return latest.bits[0] ? "You read S = 1: the bits differ." : "You read S = 0: all bits agree.";
}
