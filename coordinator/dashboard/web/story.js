// What each party's program has done: the trace's `call` lines, by seat.

/** The calls that a circuit diagram shows, if they have qubits. */
const QUANTUM_OPS = ["allocate", "not", "gate", "measure", "release", "probe", "send", "receive"];

/** @param {Call} call */
export const isQuantum = ({ op, qubits }) => QUANTUM_OPS.includes(op) && Boolean(qubits?.length);

/** The index of the first item for which `holds` is false. It must be true for all items before that.
 * @template T @param {T[]} items @param {(item: T) => boolean} holds */
export function partitionPoint(items, holds) {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (holds(items[middle])) low = middle + 1;
    else high = middle;
  }
  return low;
}

export class Story {
  constructor() {
    /** @type {Map<number, Call[]>} */
    this.calls = new Map();
    /** @type {Map<number, string>} Each party's input, as JSON. */
    this.inputs = new Map();
    /** @type {Map<string, string>} The text of each source line, which a trace has only once. */
    this.code = new Map();
    /** @type {Map<number, {round: number, leads: boolean}[]>} When a party has claimed or lost the lead. */
    this.claims = new Map();
  }

  get isEmpty() {
    return this.calls.size === 0;
  }

  /** @param {number} seat */
  of(seat) {
    return this.calls.get(seat) ?? [];
  }

  /** Adds a call, and gives it its `place` among its party's calls of that round.
   * @param {Call} call */
  add(call) {
    const { seat, round, op, text = "" } = call;
    const own = this.of(seat);
    const last = own[own.length - 1];
    call.place = last?.round === round ? last.place + 1 : 0;
    own.push(call);
    this.calls.set(seat, own);
    if (op === "start") this.inputs.set(seat, text);
    if (call.code) this.code.set(`${seat}:${call.line}:${call.file}`, call.code);
    const claim = op === "record" && /[{,]"leader":(true|false)/.exec(text);
    if (claim || op === "restart") {
      const claims = this.claims.get(seat) ?? [];
      claims.push({ round, leads: claim ? claim[1] === "true" : false });
      this.claims.set(seat, claims);
    }
  }

  /** @param {number} first */
  dropBefore(first) {
    for (const own of this.calls.values()) own.splice(0, partitionPoint(own, ({ round }) => round < first));
  }

  /** @param {Call} call */
  codeOf({ seat, line, file }) {
    return this.code.get(`${seat}:${line}:${file}`) ?? "";
  }

  /** A party's calls between the frames of the previous round and those of this one.
   * @param {number} seat @param {number} wanted */
  inRound(seat, wanted) {
    const own = this.of(seat);
    return own.slice(partitionPoint(own, ({ round }) => round < wanted),
      partitionPoint(own, ({ round }) => round <= wanted));
  }

  /** Whether the party has last recorded `leader=True`, in its present life.
   * @param {number} seat @param {number} ended The last round that has ended. */
  leads(seat, ended) {
    const claims = this.claims.get(seat) ?? [];
    return claims[partitionPoint(claims, ({ round }) => round <= ended + 1) - 1]?.leads ?? false;
  }
}

/** The cursor at which a call is shown. A gate is shown in the state just before the next measurement.
 * @param {import("./history.js").RunHistory} history @param {Call} call @returns {Cursor} */
export function cursorOf(history, call) {
  const { round, op, step = 0 } = call;
  if (op === "send") return { round, stop: 0 };
  const isGate = ["allocate", "not", "gate"].includes(op);
  const passed = history.at(round).stops
    .filter((stop) => stop.step < step || (isGate && stop.step === step && stop.stage === "pending"));
  return { round: round - 1, stop: passed.length };
}
