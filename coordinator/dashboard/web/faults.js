// Which faults are in force at a round.

/** The kinds that act on qubits. */
/** These act at a party, and not on a link. */
const LOCAL_NOISE = ["decay", "gate-noise", "readout"];

export const NOISE = ["bit-flip", "phase-flip", "depolarize", "qubit-loss", ...LOCAL_NOISE];

/** @param {string} text @returns {Record<string, string>} */
function keysOf(text) {
  return Object.fromEntries(text.slice(text.indexOf(":") + 1).split(",").map((pair) => pair.split("=")));
}

/** @param {Header} header @param {number} id @param {string} text @returns {Fault} */
function parse(header, id, text) {
  const keys = keysOf(text);
  /** @param {string} name */
  const seat = (name) => (/^\d+$/.test(name) ? Number(name) : header.labels.indexOf(name));
  // A name may have dashes of its own.
  const words = (keys.link || "").split("-");
  const readings = words.map((_, at) => [words.slice(0, at).join("-"), words.slice(at).join("-")]);
  const ends = readings.find((names) => names.every((name) => seat(name) >= 0))
    ?? [keys.from, keys.to].filter(Boolean);
  const party = keys.party || (ends.length === 1 ? ends[0] : "");
  return {
    id,
    kind: text.split(":")[0],
    fault: text,
    link: ends.length > 1 ? [seat(ends[0]), seat(ends[1])] : null,
    party: party ? seat(party) : null,
  };
}

/** Whether a fault's own range of rounds holds this one.
 * @param {Fault} fault @param {number} round */
export function covers(fault, round) {
  const keys = keysOf(fault.fault);
  const [first, last = first] = (keys.round || keys.rounds || "..").split("..");
  return (!first || round >= Number(first)) && (!last || round <= Number(last));
}

/** An action is recorded with the round after which it was taken.
 * @param {import("./history.js").RunHistory} history @param {number} round */
export function recordedFaults({ header, actions }, round) {
  const active = new Map(header.faults.map((text, id) => [id, parse(header, id, text)]));
  for (const { action, id, fault } of actions.filter((line) => line.round < round)) {
    if (action === "heal") active.delete(id);
    else active.set(id, parse(header, id, fault));
  }
  return [...active.values()];
}

/** @param {Fault} fault @param {number} a @param {number} b */
export function onLink({ kind, link, party }, a, b) {
  return link ? link.includes(a) && link.includes(b) : party === null && !LOCAL_NOISE.includes(kind);
}

/** @param {Fault[]} faults @param {number} a @param {number} b */
export const isCut = (faults, a, b) => faults.some((fault) => fault.kind === "cut" && onLink(fault, a, b));
