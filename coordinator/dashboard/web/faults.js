// Which faults are in force at a round.

import { FAULTS } from "./catalogue.js";

/** The kinds of loss that only the receiver learns about. */
export const LOSSES = ["omit", "erase"];

/** The kinds that act on qubits. */
export const NOISE = FAULTS.filter(({ noise }) => noise).map(({ name }) => name);

/** The word by which a fault names a seat: its number, or `seat:N` if another party has that name.
 * @param {Header} header @param {number} seat */
export function seatWord({ labels }, seat) {
  const isAmbiguous = labels.some((label, other) => other !== seat && label === String(seat));
  return isAmbiguous ? `seat:${seat}` : String(seat);
}

/** Whether a fault's range of rounds includes `round`, and its time span includes one of `frames`.
 * @param {Fault} fault @param {number} round @param {Frame[]} frames */
export function covers({ rounds: [first, last], time_ms: [from, until] }, round, frames) {
  const times = frames.length ? frames.map((frame) => Math.round(1e9 * (frame.emulated_s ?? 0)) / 1e6) : [0];
  return Math.max(round, 1) >= first && round <= (last ?? Infinity)
    && times.some((ms) => ms >= from && ms < (until ?? Infinity));
}

/** The faults in force at `round`, according to the trace. An action is recorded with the round
 * after which it was taken.
 * @param {import("./history.js").RunHistory} history @param {number} round */
export function recordedFaults({ header, actions }, round) {
  const active = new Map(header.fault_data.map((fault) => [fault.id, fault]));
  for (const { action, id, fault_data: fault } of actions.filter((line) => line.round < round)) {
    if (action === "heal") active.delete(id);
    else if (fault) active.set(id, fault);
  }
  return [...active.values()];
}

/** @param {Fault} fault @param {number} a @param {number} b */
export function onLink({ all_links: isOnAll, link, side }, a, b) {
  if (side) return side.includes(a) !== side.includes(b);
  return link ? link.includes(a) && link.includes(b) : isOnAll;
}

/** @param {Fault[]} faults @param {number} a @param {number} b */
export const isCut = (faults, a, b) => faults.some((fault) => fault.kind === "cut" && onLink(fault, a, b));

/** How many repeaters a `teleport` fault puts on a link.
 * @param {Fault} fault @param {Link} link */
export function repeaters({ spacing_km: spacing }, { km }) {
  return spacing && km ? Math.max(0, Math.ceil(km / spacing - 1e-9) - 1) : 0;
}

/** How many qubits were erased in each direction of a link, keyed by "from-to".
 * @param {FaultEvent[]} faultEvents */
export function erasedWays(faultEvents) {
  /** @type {Map<string, number>} */
  const counts = new Map();
  for (const { seat, to } of faultEvents.filter(({ kind }) => kind === "erase")) {
    counts.set(`${seat}-${to}`, (counts.get(`${seat}-${to}`) ?? 0) + 1);
  }
  return counts;
}

/** The frames that were lost for good, each as "from-to".
 * @param {FaultEvent[]} faultEvents */
export const lostWays = (faultEvents) => new Set(faultEvents
  .filter(({ kind }) => kind === "omit").map(({ seat, to }) => `${seat}-${to}`));
