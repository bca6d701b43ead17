// Works out what is true at a cursor.

import { covers, recordedFaults } from "./faults.js";
import { spreadAt } from "./labels.js";
import { recoveryAt } from "./recovery.js";

/** @typedef {import("./history.js").RunHistory} RunHistory */

const PHASES_SHOWN = 12;

/** Computes the totals at `round`. It starts from the latest `settled` line, and adds the rounds
 * that have none yet.
 * @param {RunHistory} history @param {number} round */
function standing(history, round) {
  let base = round;
  while (base > history.first && !history.at(base).settled) base--;
  const settled = history.at(base).settled;
  const costs = {
    quantum_rounds: 0, qubits_sent: 0, classical_messages: 0, classical_bytes: 0, ...settled?.costs,
  };
  const ineligible = new Set(settled ? settled.ineligible : []);
  for (let later = base + 1; later <= round; later++) {
    const lines = history.at(later);
    costs.quantum_rounds += lines.qubits ? 1 : 0;
    costs.qubits_sent += lines.qubits;
    costs.classical_messages += lines.messages;
    costs.classical_bytes += lines.bytes;
  }
  // The oracle may have counted a round that the parties never finished.
  costs.quantum_rounds = Math.min(costs.quantum_rounds, round);
  return {
    costs, ineligible, phases: settled ? settled.phases : 0, emulated: settled?.emulated_s ?? 0,
    recovery: recoveryAt(history, round, base),
  };
}

/** @param {RunHistory} history @param {number} round */
function dropsUpTo(history, round) {
  let drops = history.earlierDrops;
  for (let earlier = history.first; earlier <= round; earlier++) drops += history.at(earlier).drops;
  return drops;
}

/** @param {RunHistory} history @param {number} round */
function survivors(history, round) {
  const counts = [];
  for (let earlier = round; earlier >= history.first && counts.length < PHASES_SHOWN; earlier--) {
    const { settled } = history.at(earlier);
    if (settled?.restart) break;
    if (settled && history.at(earlier + 1).phases.length) {
      counts.unshift(history.header.parties - settled.ineligible.length - (settled.crashed?.length ?? 0));
    }
  }
  return counts;
}

/** The label of the step at a stop. Only the parties that measure count, since the others have
 * moved on to later steps.
 * @param {RunHistory} history @param {number} round @param {State} stop */
function stopLabel(history, round, stop) {
  const { steps, measurements, cleanUps } = history.at(round + 1);
  const measuring = new Set(measurements.filter((line) => line.step === stop.step).map((line) => line.seat));
  if (!measuring.size && cleanUps.has(stop.step)) return "clean-up";
  const labels = steps
    .filter((line) => line.step <= stop.step && measuring.has(line.seat))
    .sort((a, b) => a.step - b.step);
  if (labels.some((line) => line.step === stop.step && line.label === "subroutine-b")) {
    return stop.stage === "pending" ? "subroutine-b" : "measure-label";
  }
  return labels.length ? labels[labels.length - 1].label : history.label(round);
}

/** @param {RunHistory} history @param {number} round */
function stateAt(history, round) {
  for (let earlier = round; earlier >= history.first; earlier--) {
    const { state, stops } = history.at(earlier);
    if (state || stops.length) return state || stops[stops.length - 1];
  }
  return null;
}

/** The groups that have changed since `earlier`. Algorithm II keeps spare states, which must not be
 * mistaken for the one being worked on.
 * @param {State | null} earlier @param {State} state */
function changedGroups(earlier, state) {
  const old = (earlier ? earlier.groups : []).map((group) => JSON.stringify(group));
  return state.groups.filter((group) => !old.includes(JSON.stringify(group)));
}

/**
 * @param {RunHistory} history @param {Cursor} cursor
 * @param {boolean} final Whether nothing comes after this cursor.
 * @param {Fault[] | null} liveFaults
 * @returns {Scene}
 */
export function sceneAt(history, cursor, final, liveFaults) {
  const { header } = history;
  const { round } = cursor;
  const stop = history.stopsAfter(round)[cursor.stop - 1] || null;
  const { costs, ineligible, phases, emulated, recovery } = standing(history, round);
  const report = final ? history.report : null;
  const statuses = Array.from({ length: header.parties }, (_, seat) => {
    const outcome = report && report.outputs[seat] ? report.outputs[seat].status : "unfinished";
    if (outcome !== "unfinished") return outcome;
    if (recovery.crashed.has(seat)) return "crashed";
    if (recovery.alarmed.has(seat)) return "alarmed";
    if (recovery.winners.has(seat) || history.story.leads(seat, round)) return "leader";
    return ineligible.has(seat) ? "out" : "eligible";
  });
  const measured = stop && stop.stage === "done"
    ? history.at(round + 1).measurements.filter((line) => line.step === stop.step)
    : [];
  const earlier = history.stopsAfter(round)[cursor.stop - 2] || stateAt(history, round);
  const { frames } = history.at(round);
  const faults = (liveFaults || recordedFaults(history, round))
    .filter((fault) => covers(fault, round, frames));
  return {
    survivors: survivors(history, round),
    phaseEnds: Boolean(history.at(round).settled) && history.at(round + 1).phases.length > 0,
    changed: stop ? changedGroups(earlier, stop) : [],
    header, cursor, phases, statuses, recovery, stop, measured, costs, report, faults, emulated,
    drops: report?.runtime?.faults.drop ?? dropsUpTo(history, round),
    spread: stop || report || recovery.restart ? null : spreadAt(history, round, faults),
    label: stop ? stopLabel(history, round, stop) : history.label(round),
    frames: stop || report ? [] : frames,
    state: stop || stateAt(history, report ? round + 1 : round),
    faultEvents: stop || report ? [] : history.at(round).faultEvents,
  };
}

/** @param {Group} group */
export const isCat = (group) => group.holders.length > 1 && group.terms === 2
  && group.agreement !== null && group.agreement > 1 - 1e-9;

/** The groups that span several parties.
 * @param {State | null} state */
export const sharedGroups = (state) => (state ? state.groups.filter((each) => each.holders.length > 1) : []);

/** The seats that share entanglement. Older traces name only the holders of their largest groups.
 * @param {State | null} state */
export const entangledSeats = (state) => state?.entangled
  ?? sharedGroups(state).flatMap((group) => group.holders.map(({ seat }) => seat));

/** Whether Subroutine B has just left no outcome in which all agree.
 * @param {Scene} scene @param {Group} group */
export function hasCancelled({ label, changed }, group) {
  return label === "subroutine-b" && changed.includes(group) && group.holders.length > 1
    && group.agreement !== null && group.agreement < 1e-12;
}
