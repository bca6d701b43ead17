// Takes the run to the moment that a page of the lesson speaks of.

import { request } from "./api.js";
import { byId } from "./dom.js";

/**
 * @typedef {import("./player.js").Player} Player
 * @typedef {import("./class.js").Room} Room
 * @typedef {object} Moment
 * @property {string} scene
 * @property {Cursor | null} cursor With neither this nor `until`, the moment is the run's end.
 * @property {"phase" | "won" | "alarm" | null} until
 * @property {number | null} party
 * @property {"lobby" | "election" | null} class A live class shows its lobby, or takes the scene's seats.
 */

/** How long the run may stay in one round before the lesson gives up. */
const STALL_TIMEOUT_MS = 30000;

/** After so many phases in a row without a change, Next no longer stops at each. */
const MAX_IDLE_PHASES = 3;

/** Faults that change nothing that the text quotes. */
const HARMLESS = ["cut", "delay", "drop"];

/** @param {Status | null} status @returns {Room | undefined} */
export const roomOf = (status) => (status ? /** @type {any} */ (status).class : undefined);

/** @param {Cursor} a @param {Cursor} b */
const before = (a, b) => a.round < b.round || (a.round === b.round && a.stop < b.stop);

export const nextFrame = () => new Promise((resolve) => requestAnimationFrame(resolve));

/** @param {boolean} open */
const showLobby = (open) => document.dispatchEvent(new CustomEvent("qle-lobby", { detail: open }));

/** @param {Cursor | null} cursor @param {number} round The current round.
 * @returns {Promise<Status>} */
function stepTowards(cursor, round) {
  return request("step", { by: !cursor ? "phase" : round < cursor.round ? "round" : "moment" });
}

export class LessonRun {
  /** @param {Player} player @param {Record<string, any[]> | undefined} replays Only offline.
   * @param {(seat: number | null) => void} chooseParty */
  constructor(player, replays, chooseParty) {
    this.player = player;
    this.replays = replays;
    this.chooseParty = chooseParty;
    /** The scene whose replay is loaded. */
    this.loaded = "";
  }

  /** Whether showing this moment would end an election of the class's own before its verdict.
   * @param {Moment} moment */
  wouldInterrupt(moment) {
    const { status } = this.player;
    const room = roomOf(status);
    if (!status || status.over || !room?.playing || moment.class === "lobby") return false;
    return !moment.class || !room.scene;
  }

  /** Whether the phase after the one that is shown is worth a stop. */
  hasPhaseToShow() {
    const { history, finished } = this.player;
    if (!history || finished) return false;
    const counts = [history.header.parties, ...this.player.scene(history).survivors].reverse();
    return counts[0] > 1 && counts[0] !== counts[MAX_IDLE_PHASES];
  }

  /** The moment's cursor. It is null for the end, and for an event that has not happened yet.
   * @param {Moment} moment
   * @param {number} phase The phase's number, if the moment is the end of a phase. */
  cursorOf({ cursor, until }, phase) {
    const { history } = this.player;
    if (!until || !history) return cursor;
    const rounds = [...history.phaseLog.lastRounds].sort((a, b) => a - b);
    const round = until === "phase" ? rounds[phase - 1]
      : rounds.find((each) => history.at(each).settled?.winners?.length);
    return round === undefined ? null : { round: until === "alarm" ? round + 1 : round, stop: 0 };
  }

  /** @param {Moment} moment @param {number} phase
   * @param {AbortSignal} signal Aborted when another page is wanted. */
  async show(moment, phase, signal) {
    const { player, replays } = this;
    this.chooseParty(null);
    byId("tab-network").click();
    if (replays) {
      if (this.loaded !== moment.scene) player.replay({ lines: replays[moment.scene], notice: null });
      this.loaded = moment.scene;
    } else {
      showLobby(moment.class === "lobby");
      if (moment.class === "lobby") return;
      await player.commands;
      await this.advance(await this.start(moment), () => this.cursorOf(moment, phase), moment, signal);
      if (signal.aborted) return;
    }
    player.seek(this.cursorOf(moment, phase));
    // The page forgets the chosen party when it first draws a run.
    await nextFrame();
    this.chooseParty(moment.party);
    await nextFrame();
  }

  /** Starts a scene, unless it is already running and will still match the lesson's text.
   * @param {Moment} moment @returns {Promise<Status>} */
  async start({ scene, class: role }) {
    /** @type {Status} */
    const status = await request("pause", {});
    const room = roomOf(status);
    const withClass = role === "election" && Boolean(room?.shapes.length);
    const intact = !status.error
      && this.player.history?.actions.every(({ fault_data: fault }) => HARMLESS.includes(fault?.kind ?? ""));
    if (room?.scene === scene && (room.playing || !withClass) && intact) return status;
    await request("class/scene", { id: scene, with_class: withClass });
    return this.until((now) => now.run > status.run && roomOf(now)?.scene === scene);
  }

  /** Steps the real parties forward. Each step waits for the parties, so a cut link blocks this
   * until the link is healed.
   * @param {Status} from @param {() => Cursor | null} target @param {Moment} moment
   * @param {AbortSignal} signal */
  async advance(from, target, { until }, signal) {
    /** @param {Status} now */
    const isShort = (now) => {
      const cursor = target();
      return now.run === from.run && !now.over && (!cursor || before(now, cursor));
    };
    // One step too many would pass the event, so each step waits until the previous one has
    // settled.
    const rest = async (/** @type {Status} */ last) => (!until ? last : this.until((now) => signal.aborted
      || (now.version >= last.version && (now.settled || now.over) && this.hasReceived(now))));
    let reached = await rest(from);
    if (isShort(reached)) this.player.seek(null);
    while (isShort(reached) && !signal.aborted) {
      const { version, round } = reached;
      reached = await rest(roomOf(reached)?.awaited.length
        ? await this.until((now) => now.version > version) : await stepTowards(target(), round));
    }
    if (signal.aborted) return;
    // The verdict may be in while the last round's measurements are still to be shown.
    const { version } = reached.over && reached.run === from.run ? await stepTowards(null, 0) : reached;
    await this.until((now) => now.version >= version && this.hasReceived(now));
  }

  /** Whether this viewer has received the lines up to this status. A long history arrives in
   * several responses.
   * @param {Status} status */
  hasReceived({ over, error, round, settled }) {
    const { history } = this.player;
    if (!history || error) return true;
    return over ? history.report !== null : !settled || history.at(round).settled !== null;
  }

  /** @param {(status: Status) => boolean} holds @returns {Promise<Status>} */
  async until(holds) {
    let [round, deadline] = [-1, performance.now() + STALL_TIMEOUT_MS];
    while (performance.now() < deadline) {
      const { status } = this.player;
      if (status && holds(status)) return status;
      if (status && status.round !== round) {
        round = status.round;
        deadline = performance.now() + STALL_TIMEOUT_MS;
      }
      await new Promise((resolve) => setTimeout(resolve, 20));
    }
    throw new Error("The coordinator did not get there in time.");
  }
}
