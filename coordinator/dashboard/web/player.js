// This viewer's position in the run. Past moments are replayed locally. At the live cursor,
// commands go to the coordinator.

import { follow, request } from "./api.js";
import { RunHistory } from "./history.js";
import { sceneAt } from "./scene.js";

const CAPACITY = 400000;

/** @param {Cursor} a @param {Cursor} b */
const before = (a, b) => a.round < b.round || (a.round === b.round && a.stop < b.stop);

/** Copies the members' names into the header. A run keeps its participants' names, even if people
 * leave or join afterwards.
 * @param {RunHistory} history @param {Status} status */
function learnNames({ header, last, report }, { attendance: { names = [] } }) {
  if (report) return;
  const known = header.names || [];
  header.names = Array.from({ length: header.parties },
    (_, seat) => (last && known[seat]) || names[seat] || null);
}

export class Player {
  /** @param {() => void} changed @param {(text: string) => void} refused */
  constructor(changed, refused) {
    this.changed = changed;
    this.refused = refused;
    /** @type {RunHistory | null} */
    this.history = null;
    /** @type {Status | null} Null in a replay. */
    this.status = null;
    /** @type {Cursor | null} Null while this viewer follows the end. */
    this.local = null;
    this.localSpeed = 1;
    this.timer = 0;
    this.notice = "";
    /** The coordinator has stopped answering. */
    this.offline = false;
    this.commands = Promise.resolve();
  }

  /** @param {{lines: any[], notice: string | null}} trace */
  replay({ lines, notice }) {
    this.history = new RunHistory(lines.find((line) => line.type === "run"), Infinity);
    this.history.add(lines);
    this.notice = notice || "";
    this.seek({ round: 0, stop: 0 });
  }

  connect() {
    follow(({ status, header, lines }, fresh, gap) => {
      if (fresh || !this.history) {
        this.history = new RunHistory(header, CAPACITY);
        this.seek(null);
      }
      // The oldest round after a gap may lack some of its lines.
      const oldest = gap && lines.find((line) => line.type === "settled");
      if (oldest) this.history.dropBefore(Math.min(oldest.round + 1, status.round));
      if (gap) this.history.phaseLog.isWhole = false;
      this.history.header.seed = header.seed;
      learnNames(this.history, status);
      this.history.add(lines);
      if (this.local && this.local.round < this.history.first) {
        this.local = { round: this.history.first, stop: 0 };
      }
      this.status = status;
      this.offline = false;
      const dropped = this.history.first && `History before round ${this.history.first} has been dropped.`;
      this.notice = status.error || dropped || "";
      this.changed();
    }, (trouble) => {
      this.notice = trouble;
      this.offline = true;
      this.changed();
    });
  }

  /** @returns {Cursor} The live cursor, or the end of a replay. */
  get end() {
    const { status, history } = this;
    const round = history ? history.last : 0;
    // The cursor may have advanced past the last round just before the verdict came.
    if (status && !(status.over && status.round > round)) return { round: status.round, stop: status.stop };
    return { round, stop: this.stops(round) };
  }

  get cursor() {
    return this.local || this.end;
  }

  /** Whether the cursor is at the end of a run that is over. */
  get finished() {
    if (this.local) return false;
    const { round, stop } = this.end;
    return !this.status || (this.status.over && stop >= this.stops(round));
  }

  get controls() {
    return Boolean(this.status && this.status.control) && !this.offline;
  }

  get playing() {
    if (this.local || !this.status) return this.timer !== 0;
    return this.status.playing && !this.finished && !this.offline;
  }

  get canAdvance() {
    return Boolean(this.local) || (this.controls && !this.finished);
  }

  get speed() {
    return this.status && this.controls ? this.status.speed : this.localSpeed;
  }

  /** @param {RunHistory} history */
  scene(history) {
    const faults = this.status && !this.local ? this.status.faults : null;
    return sceneAt(history, this.cursor, this.finished, faults);
  }

  /** @param {number} round */
  stops(round) {
    return this.history ? this.history.stopsAfter(round).length : 0;
  }

  /** Moves the cursor, and stops local playback.
   * @param {Cursor | null} cursor */
  seek(cursor) {
    clearInterval(this.timer);
    this.timer = 0;
    this.local = cursor && before(cursor, this.end) ? cursor : null;
    this.changed();
  }

  rewind() {
    this.seek({ round: this.history ? this.history.first : 0, stop: 0 });
  }

  back() {
    const { round, stop } = this.cursor;
    if (stop) this.seek({ round, stop: stop - 1 });
    else if (this.history && round > this.history.first) {
      this.seek({ round: round - 1, stop: this.stops(round - 1) });
    }
  }

  /** @param {Cursor} from @param {Stride} by @returns {Cursor} */
  after({ round, stop }, by) {
    const { history } = this;
    if (by === "moment" && stop < this.stops(round)) return { round, stop: stop + 1 };
    let next = round + 1;
    // Long strides end on their last round, as the coordinator's do, so that round's measurements
    // are still ahead.
    while (history && (by === "subroutine" || by === "phase") && next <= this.end.round) {
      const { steps, phases } = history.at(next + 1);
      if ((by === "phase" ? phases : steps).length) break;
      next++;
    }
    return { round: next, stop: 0 };
  }

  /** @param {Stride} by */
  step(by) {
    if (this.local) this.seek(this.after(this.local, by));
    else if (this.canAdvance) this.command("step", { by });
  }

  toggle() {
    if (this.timer) this.seek(this.local);
    else if (this.local) this.playLocally();
    else if (this.canAdvance) this.command(this.playing ? "pause" : "play", {});
    else if (this.finished) {
      this.rewind();
      this.playLocally();
    }
  }

  playLocally() {
    clearInterval(this.timer);
    const period = Math.max(16, 1000 / this.speed);
    const moments = Math.round(period * this.speed / 1000);
    this.timer = setInterval(() => {
      let cursor = this.cursor;
      for (let moved = 0; moved < moments; moved++) cursor = this.after(cursor, "moment");
      if (before(cursor, this.end)) this.local = cursor;
      else this.seek(null);
      this.changed();
    }, period);
    this.changed();
  }

  /** @param {number} speed */
  async setSpeed(speed) {
    this.localSpeed = speed;
    if (this.controls && await this.command("speed", { speed }) && this.status) this.status.speed = speed;
    if (this.timer) this.playLocally();
    this.changed();
  }

  /** Sends a command. Commands are sent one at a time, so that quick key presses keep their order.
   * @param {string} name @param {object} body @param {(text: string) => void} refused */
  command(name, body, refused = this.refused) {
    const done = this.commands.then(() => request(name, body)).then(() => true, (error) => {
      refused(error.message);
      return false;
    });
    this.commands = done.then(() => {});
    return done;
  }
}
