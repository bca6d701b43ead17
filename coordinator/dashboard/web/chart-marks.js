// What the sequence chart shows of a trace's lines, and where on its axis. `src/chart` does the same for
// `qle replay --chart`, and a test compares the two.
import { milliseconds, roundName, textOf } from "./call-words.js";
import { partitionPoint } from "./story.js";

/**
 * @typedef {{time: number, round: number, row: number, place: number}} Instant An emulated time in
 *   seconds, the rounds that have ended by then, and the row among one party's marks of that time and
 *   round. `Marks.layOut` gives it its place on the axis.
 * @typedef {{line: Frame, from: Instant, to: Instant, arrives: boolean, style: string}} Arrow
 * @typedef {{line: Call | {round: number, seat: number}, at: Instant, style: string, text: string}} Note
 * @typedef {{seats: number[], from: Instant, to: Instant | null, style: string}} Span
 */

/** @param {Instant} a @param {Instant} b */
const compare = (a, b) => a.time - b.time || a.round - b.round || a.row - b.row;

/** @param {number} time @param {number} round @param {number} row @returns {Instant} */
const instant = (time, round, row = 0) => ({ time, round, row, place: 0 });

/** @param {Call} call @returns {[string, string] | undefined} The style and the text. */
function noteOf({ op, text = "", bits }) {
  switch (op) {
    case "print": case "record": return [op, text];
    case "timeout": return [op, op];
    case "measure": return [op, `reads ${bits}`];
    case "done": return ["end", `done ${text}`];
    case "lead": return ["end", `leader ${text}`];
    case "follow": return ["end", `follower ${text}`];
    case "restart": return ["failure", "restarts"];
    case "abort": return ["failure", `aborts: ${text}`];
    default: return undefined;
  }
}

/** @param {Header} header @param {Frame} frame */
export function arrowText({ algorithm }, frame) {
  const text = algorithm === "program" ? textOf(frame) : `${frame.bytes} B`;
  return [frame.qubits && `◆${frame.qubits}`, frame.bytes && text].filter(Boolean).join(" ");
}

export class Marks {
  constructor() {
    /** @type {Arrow[]} */
    this.arrows = [];
    /** @type {Note[]} */
    this.notes = [];
    /** @type {Span[]} */
    this.spans = [];
    /** @type {Instant[]} In order, once they are laid out. */
    this.instants = [];
    /** The distance between two instants of one time. */
    this.pad = 1;
    this.isStale = true;
    /** @type {Map<number, Instant>} Each party's last note. */
    this.rows = new Map();
    /** @type {Map<string, Arrow>} */
    this.lastArrows = new Map();
    /** @type {Map<number, Span>} Each fault's open partition. */
    this.partitions = new Map();
  }

  /** @param {any} line */
  add(line) {
    const start = instant(line.emulated_s ?? 0, Math.max(0, line.round - 1));
    if (line.type === "frame" && (line.qubits || line.bytes)) this.addFrame(line, start);
    else if (line.type === "fault" && ["omit", "erase", "tamper"].includes(line.kind)) {
      const arrow = this.lastArrows.get(`${line.seat}-${line.to}`);
      if (arrow?.from.round === start.round) arrow.style = line.kind === "omit" ? "lost" : "damaged";
    } else if (line.type === "call") {
      const note = noteOf(line);
      if (note) this.addNote(line, start, note[0], note[1].trimEnd());
    } else if (line.type === "crash" || line.type === "restart") {
      const isFinal = line.type === "crash";
      const from = this.addNote(line, start, "failure", "crashes");
      if (isFinal) {
        // The messages that a party sends as it crashes leave before that.
        this.rows.set(line.seat, { ...from, row: from.row - 1 });
        from.row++;
      }
      const back = line.restart_s > from.time ? instant(line.restart_s, from.round) : from;
      this.spans.push({ seats: [line.seat], from, to: isFinal ? null : back, style: "down" });
    } else if (line.type === "partition") {
      const open = this.partitions.get(line.id);
      if (line.side) {
        this.spans.push({ seats: line.side, from: start, to: null, style: "partition" });
        this.partitions.set(line.id, this.spans[this.spans.length - 1]);
      } else if (open) open.to = start;
    } else return;
    this.isStale = true;
  }

  /** @param {Frame} line @param {Instant} start */
  addFrame(line, start) {
    const last = this.rows.get(line.from);
    if (last?.time === start.time && last.round === start.round) start.row = last.row + 1;
    // An older trace has no arrivals.
    const to = instant(line.arrival_s ?? start.time, line.round);
    const style = line.held ? "held" : line.qubits ? "quantum" : "classical";
    const arrow = { line, from: start, to, arrives: line.arrival_s !== null, style };
    this.lastArrows.set(`${line.from}-${line.to}`, arrow);
    this.arrows.push(arrow);
  }

  /** Puts a note in its party's next free row.
   * @param {Note["line"]} line @param {Instant} at @param {string} style @param {string} text */
  addNote(line, at, style, text) {
    const last = this.rows.get(line.seat);
    at.row = last?.time === at.time && last.round === at.round ? last.row + 1 : 1;
    this.rows.set(line.seat, at);
    this.notes.push({ line, at, style, text });
    return at;
  }

  /** @param {number} first */
  dropBefore(first) {
    this.arrows = this.arrows.filter(({ line }) => line.round >= first);
    this.notes = this.notes.filter(({ line }) => line.round >= first);
    this.spans = this.spans.filter(({ to }) => !to || to.round >= first);
    this.isStale = true;
  }

  /** Gives each instant its place. The axis follows the emulated clock, and is padded wherever several
   * things happen at one time. */
  layOut() {
    if (!this.isStale) return;
    this.isStale = false;
    // The lines of different members come in no fixed order, and the labels must not depend on it.
    this.arrows.sort((a, b) => compare(a.from, b.from) || a.line.from - b.line.from || a.line.to - b.line.to);
    this.notes.sort((a, b) => compare(a.at, b.at) || a.line.seat - b.line.seat);
    const all = [instant(0, 0)];
    for (const { from, to } of [...this.arrows, ...this.spans]) {
      all.push(from, to ?? instant(from.time, from.round + 1));
    }
    for (const { at } of this.notes) all.push(at);
    all.sort(compare);
    const times = all.filter((each, index) => !index || each.time !== all[index - 1].time).length;
    this.pad = all[all.length - 1].time / (2 * times) || 1;
    let pads = 0;
    all.forEach((each, index) => {
      if (index && each.time === all[index - 1].time && compare(each, all[index - 1])) pads += this.pad;
      each.place = each.time + pads;
    });
    this.instants = all;
  }

  get end() {
    return this.instants[this.instants.length - 1].place;
  }

  /** The place of the last instant up to this one.
   * @param {number} time @param {number} round @param {number} row */
  placeOf(time, round, row) {
    const wanted = instant(time, round, row);
    return this.instants[partitionPoint(this.instants, (each) => compare(each, wanted) <= 0) - 1]?.place ?? 0;
  }

  /** The first instant from `place` on whose time is beyond `after`. If no time passes, the rounds count.
   * @param {number} place @param {number} after */
  tickFrom(place, after) {
    const { instants } = this;
    const key = instants[instants.length - 1].time > 0 ? "time" : "round";
    const found = instants[partitionPoint(instants, (each) => each.place < place || each[key] <= after)];
    if (!found) return null;
    const text = key === "time" ? milliseconds(found.time) : roundName(found.round);
    return { place: found.place, value: found[key], text };
  }
}
