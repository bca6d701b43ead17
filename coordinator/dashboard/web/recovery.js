// Crashes, the alarm that follows them, and the next election.

import { count, partyName } from "./dom.js";

/** @typedef {import("./history.js").RunHistory} RunHistory */

/** @param {Header} header @param {Frame} frame */
export const isAlarm = (header, { payload }) => header.on_crash === "reelect" && payload.startsWith("ff00");

/** The crashes that have happened after this round's frames: real deaths, and crashes injected by a
 * click.
 * @param {RunHistory} history @param {number} round */
function crashesAfter(history, round) {
  /** @param {number} seat */
  const isClicked = (seat) => history.actions
    .some((line) => line.round === round && line.action === "fault"
      && line.fault_data?.at_once && line.fault_data.party === seat);
  return history.at(round + 1).crashes.filter(({ seat, injected }) => !injected || isClicked(seat));
}

/** @param {RunHistory} history @param {number} round @param {number} base The last round that is settled.
 * @returns {Recovery} */
export function recoveryAt(history, round, base) {
  const { settled } = history.at(base);
  const fresh = [...history.at(round).crashes, ...crashesAfter(history, round)];
  const election = settled?.election ?? 1;
  return {
    crashed: new Set([...settled?.crashed ?? [], ...fresh.map(({ seat }) => seat)]),
    fresh,
    alarmed: new Set(settled?.alarmed ?? []),
    restart: settled?.restart ?? null,
    election,
    begins: base === round && election > (history.at(round - 1).settled?.election ?? election),
    winners: new Set(settled?.winners ?? []),
  };
}

/** @param {Header} header @param {Iterable<number>} seats */
function names(header, seats) {
  const text = [...seats].map((seat) => partyName(header, seat)).join(" and ");
  return text.replace(/^party/, "Party");
}

/** @param {Scene} scene @returns {[string, string]} */
function crashWords({ header, recovery }) {
  const { fresh, alarmed, winners } = recovery;
  const verb = fresh.every(({ injected }) => injected) ? "crashed" : "died";
  const who = `${names(header, fresh.map(({ seat }) => seat))} ${fresh.length > 1 ? "have" : "has"} ${verb}.`;
  if (header.on_crash !== "reelect") return ["Crash", `${who} Its neighbours are told so, and go on.`];
  if (alarmed.size) return ["Crash", `${who} Its neighbours find it gone, and raise an alarm.`];
  const isLate = winners.size > 0 || header.parties === recovery.crashed.size;
  return ["Crash", isLate ? who : `${who} Its neighbours will notice that its message is missing.`];
}

/** What the parties do about a crash, if that is this moment's main event.
 * @param {Scene} scene @returns {[string, string] | null} */
export function recoveryWords(scene) {
  const { header, cursor, label, recovery } = scene;
  const { crashed, fresh, alarmed, restart, election, begins, winners } = recovery;
  const survivors = header.parties - crashed.size;
  if (fresh.length) return crashWords(scene);
  if (restart !== null) {
    const wait = count(restart - cursor.round, "round");
    return ["Alarm", `The alarm has reached ${alarmed.size} of ${count(survivors, "survivor")}. `
      + `Whoever hears it drops the election. In ${wait}, all start again together.`];
  }
  if (begins) {
    return [`Election ${election}`, "The countdown is over. The survivors elect again, and know only that "
      + `they are at most ${header.bound || header.parties}.`];
  }
  if (winners.size && !["roll-call", "quiet"].includes(label ?? "")) {
    const result = `${names(header, winners)} ${winners.size > 1 ? "have" : "has"} won.`;
    return [`The end of election ${election}`,
      `${result} A roll call follows, in case a party has crashed at the last moment.`];
  }
  return null;
}
