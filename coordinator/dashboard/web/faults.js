// Which faults are in force at a round.

const LOCAL_NOISE = ["decay", "gate-noise", "readout"];

/** The kinds that act at a party, and not on a link. */
const LOCAL = ["pause", "crash", ...LOCAL_NOISE];

/** The kinds of loss that only the receiver learns about. */
export const LOSSES = ["omit", "erase"];

/** The kinds that act on qubits. */
export const NOISE = ["bit-flip", "phase-flip", "depolarize", "pauli", "qubit-loss", ...LOCAL_NOISE];

/** @param {string} text @returns {Record<string, string>} */
function keysOf(text) {
  return Object.fromEntries(text.slice(text.indexOf(":") + 1).split(",").map((pair) => pair.split("=")));
}

/** The word by which a fault names a seat: its number, or `seat:N` if another party has that name.
 * @param {Header} header @param {number} seat */
export function seatWord({ labels }, seat) {
  const isAmbiguous = labels.some((label, other) => other !== seat && label === String(seat));
  return isAmbiguous ? `seat:${seat}` : String(seat);
}

/** The seat that a word of a fault names, or -1.
 * @param {Header} header @param {string} word */
function seatOf({ labels }, word) {
  const [, prefix = "", rest] = /^(?:(seat|name)\s*:\s*)?(.*)$/is.exec(word.trim()) ?? [];
  const isName = prefix.toLowerCase() === "name" && labels.length > 0;
  return !isName && /^\d+$/.test(rest) ? Number(rest) : labels.indexOf(rest);
}

/** @param {Header} header @param {number} id @param {string} text @returns {Fault} */
function parse(header, id, text) {
  const keys = keysOf(text);
  /** @param {string} word */
  const seat = (word) => seatOf(header, word);
  // A name may have dashes of its own.
  const words = (keys.link || "").split("-");
  const readings = words.map((_, at) => [words.slice(0, at).join("-"), words.slice(at).join("-")]);
  const ends = readings.find((names) => names.every((name) => seat(name) >= 0))
    ?? [keys.from, keys.to].filter(Boolean);
  const party = keys.party || (ends.length === 1 ? ends[0] : "");
  const [kind] = text.split(":");
  const side = LOCAL.includes(kind) ? "" : keys.side || party;
  return {
    id,
    kind,
    fault: text,
    link: ends.length > 1 ? [seat(ends[0]), seat(ends[1])] : null,
    party: party && !side && seat(party) >= 0 ? seat(party) : null,
    side: side ? (seat(side) >= 0 ? [side] : side.split("+")).map(seat) : null,
  };
}

/** Whether a fault crashes this seat at once, as a click on Crash does.
 * @param {Header} header @param {string} text @param {number} seat */
export function crashesAtOnce(header, text, seat) {
  const [, word] = /^crash:party=([^,]*)$/.exec(text) ?? [];
  return word !== undefined && seatOf(header, word) === seat;
}

/** Whether a fault's range of rounds includes `round`, and its time span includes one of `frames`.
 * @param {Fault} fault @param {number} round @param {Frame[]} frames */
export function covers(fault, round, frames) {
  const keys = keysOf(fault.fault);
  const [first, last = first] = (keys.round || keys.rounds || "..").split("..");
  const [from, until] = (keys.time || "..").split("..");
  const times = frames.length ? frames.map((frame) => Math.round(1e9 * (frame.emulated_s ?? 0)) / 1e6) : [0];
  return (!first || round >= Number(first)) && (!last || round <= Number(last))
    && (!keys.time || times.some((ms) => ms >= Number(from) && (!until || ms < Number(until))));
}

/** The faults in force at `round`, according to the trace. An action is recorded with the round
 * after which it was taken.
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
export function onLink({ kind, link, side }, a, b) {
  if (side) return side.includes(a) !== side.includes(b);
  return link ? link.includes(a) && link.includes(b) : !LOCAL.includes(kind);
}

/** @param {Fault[]} faults @param {number} a @param {number} b */
export const isCut = (faults, a, b) => faults.some((fault) => fault.kind === "cut" && onLink(fault, a, b));

/** How many repeaters a `teleport` fault puts on a link.
 * @param {Fault} fault @param {Link} link */
export function repeaters(fault, { km }) {
  const spacing = Number(keysOf(fault.fault).spacing);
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
