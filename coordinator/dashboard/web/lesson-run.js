// Takes the run to the moment that a page of the lesson speaks of.

import { request } from "./api.js";
import { byId } from "./dom.js";

/**
 * @typedef {import("./player.js").Player} Player
 * @typedef {object} Moment
 * @property {string} scene
 * @property {Cursor | null} cursor Null for the end of the run.
 * @property {number | null} party
 * @property {"lobby" | "election" | null} class What a live class does in place of the scene.
 * @typedef {object} Room What the lesson needs of `status.class`.
 * @property {boolean} playing
 * @property {string | null} scene
 * @property {{name: string}[]} shapes
 * @property {{name: string, rounds: number, suggested: boolean}[]} algorithms
 */

const PATIENCE_MS = 30000;

/** The class's election is paced to take about this long. */
const ELECTION_S = 30;

/** Faults that change nothing that the text quotes. */
const HARMLESS = /^(cut|delay|drop)\b/;

/** @param {Status | null} status @returns {Room | undefined} */
export const roomOf = (status) => (status ? /** @type {any} */ (status).class : undefined);

/** @param {Cursor} a @param {Cursor} b */
const before = (a, b) => a.round < b.round || (a.round === b.round && a.stop < b.stop);

const nextFrame = () => new Promise((resolve) => requestAnimationFrame(resolve));

/** @param {boolean} open */
const showLobby = (open) => document.dispatchEvent(new CustomEvent("qle-lobby", { detail: open }));

/** @param {Cursor | null} cursor @param {number} round The present one. @returns {Promise<Status>} */
function stepTowards(cursor, round) {
  return request("step", { by: !cursor ? "phase" : round < cursor.round ? "round" : "moment" });
}

export class LessonRun {
  /** @param {Player} player @param {Record<string, any[]> | undefined} replays Only offline. */
  constructor(player, replays) {
    this.player = player;
    this.replays = replays;
    /** The scene that the lesson started, and its run. */
    this.started = { scene: "", run: 0 };
    /** A run that was over when the lobby opened, and so is not the election that it leads to. */
    this.stale = 0;
  }

  /** Whether showing this would end an election of the class's own before its verdict.
   * @param {Moment} moment */
  wouldInterrupt(moment) {
    const { status } = this.player;
    return Boolean(!moment.class && status && !status.over && roomOf(status)?.playing);
  }

  /** @param {Moment} moment @param {AbortSignal} signal Another page is wanted. */
  async show(moment, signal) {
    const { player, replays } = this;
    byId("party-close").click();
    if (replays) {
      if (this.started.scene !== moment.scene) player.replay({ lines: replays[moment.scene], notice: null });
      this.started.scene = moment.scene;
    } else {
      showLobby(moment.class === "lobby");
      if (moment.class === "lobby") {
        this.stale = player.status?.over ? player.status.run : 0;
        return;
      }
      await player.commands;
      if (moment.class === "election" && await this.elect()) return;
      await this.advance(await this.start(moment.scene), moment.cursor, signal);
      if (signal.aborted) return;
    }
    player.seek(moment.cursor);
    if (moment.party !== null) {
      byId("tab-network").click();
      await nextFrame();
      const party = document.querySelector(`#network [data-seat="${moment.party}"]`);
      party?.dispatchEvent(new MouseEvent("click", { bubbles: true }));
    }
    await nextFrame();
  }

  /** Starts a scene, unless it is on already and will still go as the text says.
   * @param {string} scene @returns {Promise<Status>} */
  async start(scene) {
    const { started, player: { history } } = this;
    /** @type {Status} */
    const status = await request("pause", {});
    const intact = !status.error && history?.actions.every(({ fault }) => HARMLESS.test(fault));
    if (started.scene === scene && started.run === status.run && intact) return status;
    await request("class/scene", { id: scene });
    const begun = await this.until((now) => now.run > status.run && roomOf(now)?.scene === scene);
    this.started = { scene, run: begun.run };
    return begun;
  }

  /** Steps the real parties on. A step waits for them, so a cut link holds this up until it is healed.
   * @param {Status} from @param {Cursor | null} cursor @param {AbortSignal} signal */
  async advance(from, cursor, signal) {
    /** @param {Status} now */
    const isShort = (now) => now.run === from.run && !now.over && (!cursor || before(now, cursor));
    if (isShort(from)) this.player.seek(null);
    let reached = from;
    while (isShort(reached) && !signal.aborted) reached = await stepTowards(cursor, reached.round);
    if (signal.aborted) return;
    // The verdict may be in while the last round's measurements are still to be shown.
    const { version } = reached.over && reached.run === from.run ? await stepTowards(null, 0) : reached;
    await this.until((now) => now.version >= version && this.hasHeard(now));
  }

  /** A long history comes in several answers.
   * @param {Status} status */
  hasHeard({ over, error, round, settled }) {
    const { history } = this.player;
    if (!history || error) return true;
    return over ? history.report !== null : !settled || history.at(round).settled !== null;
  }

  /** Plays the class's own election, and tells whether there are people enough for one. */
  async elect() {
    /** @type {Status} */
    let status = await request("status");
    const room = roomOf(status);
    if (!room) return false;
    if (!room.playing || status.run === this.stale) {
      if (!room.shapes.length) return false;
      const { name, rounds } = room.algorithms.find(({ suggested }) => suggested) || room.algorithms[0];
      const { run } = status;
      await request("class/start", { shape: room.shapes[0].name, algorithm: name });
      status = await this.until((now) => now.run > run);
      await this.player.setSpeed(Math.min(1000, Math.ceil(rounds / ELECTION_S)));
    }
    if (status.round === 0 && !status.over) await request("play", {});
    return true;
  }

  /** @param {(status: Status) => boolean} holds @returns {Promise<Status>} */
  async until(holds) {
    for (const deadline = performance.now() + PATIENCE_MS; performance.now() < deadline;) {
      const { status } = this.player;
      if (status && holds(status)) return status;
      await new Promise((resolve) => setTimeout(resolve, 20));
    }
    throw new Error("The coordinator did not get there in time.");
  }
}
