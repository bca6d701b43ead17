// The lines of a run, grouped by round.

import { Marks } from "./chart-marks.js";
import { PhaseLog } from "./phase-log.js";
import { withoutUnused } from "./registers.js";
import { Story } from "./story.js";

/** @returns {Round} */
function emptyRound() {
  return {
    weight: 1, frames: [], qubits: 0, messages: 0, bytes: 0, measurements: [], steps: [], phases: [],
    views: [], stops: [], state: null, faultEvents: [], crashes: [], drops: 0, settled: null,
    cleanUps: new Set(),
  };
}

const NOTHING = emptyRound();
const MAX_ACTIONS = 4096;

export class RunHistory {
  /** @param {Header} header @param {number} capacity The weight beyond which old rounds are dropped. */
  constructor(header, capacity) {
    this.header = header;
    this.capacity = capacity;
    /** @type {Map<number, Round>} */
    this.rounds = new Map();
    /** @type {Action[]} */
    this.actions = [];
    /** @type {Report | null} */
    this.report = null;
    this.phaseLog = new PhaseLog(header);
    this.story = new Story();
    this.marks = new Marks();
    this.first = 0;
    this.last = 0;
    this.weight = 0;
    /** The packets lost in the rounds before `first`. */
    this.earlierDrops = 0;
  }

  /** @param {number} round */
  at(round) {
    return this.rounds.get(round) || NOTHING;
  }

  /** The stops between the frames of this round and those of the next.
   * @param {number} round */
  stopsAfter(round) {
    return this.at(round + 1).stops;
  }

  /** @param {any[]} lines */
  add(lines) {
    for (const line of lines) {
      this.phaseLog.add(line);
      if (line.type === "verdict") this.report = line.report;
      else if (line.type === "action") this.actions = [...this.actions.slice(-MAX_ACTIONS), line];
      else if (Number.isInteger(line.round) && line.round >= this.first) this.file(line);
    }
    let [first, weight] = [this.first, this.weight];
    for (; weight > this.capacity && first < this.last - 1; first++) {
      weight -= this.rounds.get(first)?.weight ?? 0;
    }
    if (first > this.first) this.dropBefore(first);
  }

  /** @param {number} round */
  dropBefore(round) {
    for (; this.first < round; this.first++) {
      const { weight, drops } = this.at(this.first);
      this.earlierDrops += drops;
      if (this.rounds.delete(this.first)) this.weight -= weight;
    }
    this.story.dropBefore(round);
    this.marks.dropBefore(round);
  }

  /** @param {any} line */
  file(line) {
    let round = this.rounds.get(line.round);
    if (!round) {
      round = emptyRound();
      this.rounds.set(line.round, round);
      this.weight += round.weight;
    }
    let weight = 1;
    this.marks.add(line);
    switch (line.type) {
      case "round": case "restart": case "partition":
        break;
      case "call":
        this.story.add(line);
        break;
      case "frame":
        round.frames.push(line);
        round.qubits += line.qubits;
        round.messages += line.bytes > 0 ? 1 : 0;
        round.bytes += line.bytes;
        break;
      case "measurement": {
        const result = withoutUnused(line);
        if (result.bits.length < line.bits.length) round.cleanUps.add(line.step);
        if (result.bits.length) round.measurements.push(result);
        break;
      }
      case "step":
        round.steps.push(line);
        break;
      case "phase":
        round.phases.push(line);
        break;
      case "view":
        round.views.push(line);
        weight += line.nodes.length;
        break;
      case "state":
        if (line.measures) round.stops.push(line);
        else round.state = line;
        for (const group of line.groups) weight += group.amplitudes.length + group.holders.length;
        break;
      case "fault":
        round.faultEvents.push(line);
        round.drops += line.kind === "drop" ? 1 : 0;
        break;
      case "crash":
        round.crashes.push(line);
        break;
      case "settled":
        round.settled = line;
        break;
      default:
        return;
    }
    if (line.type === "frame" || line.type === "round") this.last = Math.max(this.last, line.round);
    round.weight += weight;
    this.weight += weight;
  }

  /** The step that a round's frames belong to.
   * @param {number} round @returns {string | null} */
  label(round) {
    for (let earlier = round; earlier >= Math.max(this.first, round - 64); earlier--) {
      const { settled, steps } = this.at(earlier);
      if (settled) return settled.label;
      if (steps.length) return steps[steps.length - 1].label;
    }
    return null;
  }
}
