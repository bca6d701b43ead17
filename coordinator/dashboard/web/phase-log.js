// Records who was eligible in each phase, and with which label. The log keeps this even for rounds
// that the history drops.

import { isLabel, valueOf } from "./registers.js";

/**
 * @typedef {object} Phase
 * @property {number} number Counted from 1 in its election.
 * @property {{seat: number, stays: boolean, label: number | null}[]} parties The eligible parties.
 */

export class PhaseLog {
  /** @param {Header} header */
  constructor(header) {
    this.header = header;
    /** Whether this viewer has received every line from the start. */
    this.isWhole = true;
    /** @type {{round: number, seat: number, value: number}[]} */
    this.labels = [];
    /** The ends of phases, only for parties that were still eligible.
     * @type {{round: number, seat: number, eligible: boolean}[]} */
    this.endings = [];
    /** @type {Set<number>} The rounds whose frames end a phase. */
    this.lastRounds = new Set();
    /** @type {Map<number, number>} The first round of each election, by its number. */
    this.firstRounds = new Map();
    /** @type {Set<number>} */
    this.dropped = new Set();
  }

  /** @param {any} line */
  add(line) {
    const { type, round, seat } = line;
    if (type === "measurement" && (isLabel(line) || /^(coin-flip|itai-rodeh)$/.test(this.header.algorithm))) {
      this.labels.push({ round, seat, value: valueOf(line.bits) });
    } else if (type === "phase" && !this.dropped.has(seat)) {
      this.endings.push({ round, seat, eligible: line.eligible });
      this.lastRounds.add(round - 1);
      if (!line.eligible) this.dropped.add(seat);
    } else if (type === "election") {
      this.firstRounds.set(line.election, round);
      this.dropped.delete(seat);
    }
  }

  /** The phases of an election that have ended with the frames of `round` or earlier.
   * @param {number} election @param {number} round @returns {Phase[]} */
  phases(election, round) {
    const { algorithm, bound, parties } = this.header;
    const first = this.firstRounds.get(election) ?? 0;
    // With only a bound, Algorithm II has a label for each guess of the size.
    const guesses = algorithm.startsWith("quantum-2") && (bound || election > 1 || algorithm !== "quantum-2");
    /** @type {number[][]} */
    const labels = Array.from({ length: parties }, () => []);
    for (const label of guesses ? [] : this.labels) {
      if (label.round >= first) labels[label.seat]?.push(label.value);
    }
    const ended = Array(parties).fill(0);
    /** @type {Phase[]} */
    const phases = [];
    const endings = this.endings.filter((line) => line.round > first && line.round <= round + 1);
    for (const { seat, eligible } of endings) {
      const index = ended[seat]++;
      phases[index] = phases[index] || { number: index + 1, parties: [] };
      phases[index].parties.push({ seat, stays: eligible, label: labels[seat]?.[index] ?? null });
    }
    return phases;
  }
}
