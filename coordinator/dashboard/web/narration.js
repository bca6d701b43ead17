// What is happening, in plain words, under its name in the paper.

import { tossesCoins } from "./algorithms.js";
import { count, givenName, partyName, percent } from "./dom.js";
import { NOISE } from "./faults.js";
import { labelText } from "./labels.js";
import { recoveryWords } from "./recovery.js";
import { hasCancelled, isCat, sharedGroups } from "./scene.js";

const MAX_CLAIMANTS_NAMED = 6;

/** @type {Record<string, [string, string, string]>} The name, a tag for the timeline, and the story. */
const STEPS = {
  "subroutine-a": ["Subroutine A", "A",
    "Each eligible party holds a qubit that is both 0 and 1. Entangled copies spread, to find out "
    + "whether all those bits agree."],
  "subroutine-a-erase": ["Subroutine A, undone", "A⁻¹",
    "The copies go back the way they came and are erased. Only the answer stays: do the bits agree?"],
  "measure-s": ["Measuring S", "S", "Each party is about to measure S, which says whether all bits agree."],
  "subroutine-b": ["Subroutine B", "B", "Each eligible party turns its share of the cat state."],
  "measure-label": ["Measuring labels", "z", "Each eligible party is about to measure its label."],
  "subroutine-c": ["Subroutine C", "C",
    "Classical messages spread the largest label. Whoever holds a smaller one will drop out."],
  "subroutine-q": ["Subroutine Q", "Q",
    "Neighbours swap qubits once, and measure how their bits differ. That entangles the whole network."],
  "subroutine-a-tilde": ["Subroutine Ã", "Ã",
    "The parties build views from classical messages, to learn whether the eligible ones’ bits agree."],
  "subroutine-b-tilde": ["Subroutine B̃", "B̃",
    "The bits agree. The others measure their way out, and leave a cat state to the eligible parties."],
  "subroutine-c-tilde": ["Subroutine C̃", "C̃",
    "The parties count each label from their views. Only those with the rarest label stay eligible."],
  "clean-up": ["Tidying up", "tidy", "Qubits that were not needed are measured, only to get rid of them. "
    + "That decides nothing."],
  "parallel-guesses": ["Generalized Algorithm II", "guesses",
    "No one knows the number of parties, so Algorithm II runs for every guess at once."],
  "coin-toss": ["Coin toss", "toss", "Each eligible party tosses coins. They may all fall alike."],
  "flood-ids": ["Random identifiers", "ids",
    "Each party passes on the largest identifier that it has heard. Whoever drew a smaller one drops out."],
  "pass-numbers": ["Itai and Rodeh", "pass", "The drawn numbers go around the ring, to find the largest."],
  views: ["Views", "views",
    "Each party tells its neighbours all that it has seen. Parties with equal views cannot be told apart."],
  "roll-call": ["Roll call", "call",
    "The election is over. Each party checks that its neighbours are still there."],
  quiet: ["Quiet rounds", "quiet",
    "The parties wait for as long as an alarm could take to reach them. If none comes, the result stands."],
  alarm: ["Alarm", "alarm", "The survivors count down to the next election."],
  "census-tree": ["Census: the tree", "tree", "The leader grows a tree, which gives every party a name."],
  "census-map": ["Census: the map", "map", "Each party floods who its neighbours are, to map the network."],
};

/** The words for a step. An unknown label is shown as it is, since a user's program may use any
 * label.
 * @param {string} label */
export const stepWords = (label) => (Object.keys(STEPS).includes(label) ? STEPS[label] : [label, label, ""]);

/** @param {Header} header @param {Report} report @returns {[string, string]} */
function verdictWords(header, { verdict, leaders, reason, outputs }) {
  const party = outputs.some(({ status }) => status === "crashed") ? "survivor" : "party";
  if (verdict === "elected") {
    const name = givenName(header, leaders[0]) || `Party ${leaders[0]}`;
    return ["Elected", `${name} is the leader, and every other ${party} knows that it is not.`];
  }
  if (verdict === "completed") return ["Completed", `Every ${party} has finished.`];
  if (verdict === "split" && leaders.length > MAX_CLAIMANTS_NAMED) {
    return ["Verdict: split", `${leaders.length} of ${header.parties} parties claim to lead.`];
  }
  const claimants = leaders.map((seat) => partyName(header, seat)).join(", ");
  const cause = reason || `claiming to lead: ${claimants || "no one"}`;
  // The reason refers to parties by seat, so add their names.
  const failed = outputs
    .flatMap(({ status }, seat) => (["crashed", "aborted"].includes(status) ? [seat] : []));
  const who = (verdict === "split" ? leaders : failed).filter((seat) => header.names?.[seat])
    .map((seat) => `${seat} is ${partyName(header, seat)}`);
  const names = who.length ? ` Party ${who.join(", ")}.` : "";
  return [`Verdict: ${verdict}`, `${cause[0].toUpperCase()}${cause.slice(1)}.${names}`];
}

/** @param {Scene} scene @param {Report} report @returns {[string, string]} */
function ending({ header }, report) {
  const [name, verdict] = verdictWords(header, report);
  const { parties, ones, name: named } = report.outputs.find(({ status }) => status !== "crashed")
    || { status: "" };
  const elections = report.elections ?? 1;
  const counts = report.runtime?.faults || {};
  const noise = NOISE.reduce((sum, kind) => sum + (counts[kind] || 0), 0);
  return [name, [
    verdict,
    elections > 1 && `It took ${elections} elections.`,
    noise && `↯ Noise disturbed ${count(noise, "qubit")} on the way.`,
    counts.tamper && `↯ Tampering altered ${count(counts.tamper, "message")}.`,
    counts.omit && `↯ The network lost ${count(counts.omit, "message")}.`,
    counts.erase && `↯ The fibre absorbed ${count(counts.erase, "qubit")}.`,
    ...Object.entries(report.probes ?? {}).slice(0, 3).map(([probe, { fidelity }]) => (fidelity === null
      ? `The probe “${probe}” lacks some of its target’s qubits.`
      : `The probe “${probe}” has fidelity ${Number(fidelity.toFixed(4))}.`)),
    parties !== undefined && `They counted ${count(parties, "party", "parties")}.`,
    ones !== undefined && `${count(ones, "input is", "inputs are")} 1.`,
    named !== undefined && "The thick links are the census’s tree.",
  ].filter(Boolean).join(" ")];
}

/** @param {Scene} scene @returns {[string, string] | null} */
function interference(scene) {
  const group = scene.changed.find(({ holders }) => holders.length > 1);
  if (!group || group.agreement === null) return null;
  const first = scene.header.algorithm === "quantum-1";
  const k = first ? (scene.header.bound || scene.header.parties) - scene.phases : group.holders.length;
  const gate = `${k % 2 ? "V" : "U"}${[...String(k)].map((digit) => "₀₁₂₃₄₅₆₇₈₉"[Number(digit)]).join("")}`;
  const name = `Subroutine B: ${gate}`;
  if (hasCancelled(scene, group)) {
    return [name, `Each eligible party has applied ${gate}. Every outcome in which all agree has cancelled, `
      + "so the tie must break."];
  }
  return first ? [name, `${gate} is tuned for ${k} parties, and ${group.holders.length} are entangled. `
    + `They may still all agree, with chance ${percent(group.agreement)}.`] : null;
}

/** @param {Scene} scene @returns {[string, string]} */
function measurement({ label, measured, state }) {
  const [name] = stepWords(label || "Measurement");
  const results = new Set(measured.map(({ bits }) => bits.join("")));
  if (label === "measure-s" && results.size === 1) {
    if (results.has("1")) return [name, "All read 1: the bits differ, so the tie is already broken."];
    return [name, sharedGroups(state).some(isCat)
      ? "All read 0: the bits agree. The eligible parties now share a cat state, all 0 and all 1 at once."
      : "All read 0: the eligible parties’ bits agree."];
  }
  if (measured.length < 2) return [name, `${count(measured.length, "party", "parties")} measured.`];
  if (label === "subroutine-q") {
    return [name, "Each party has read how its bit differs from its neighbours’, but not the bit itself. "
      + "That joins their qubits into one entangled state."];
  }
  return [name, results.size > 1
    ? `${measured.length} parties measured, and their results differ. That tells some of them apart.`
    : `${measured.length} parties measured, and all read the same. That tells none of them apart.`];
}

/** @param {Scene} scene @param {State} stop @returns {[string, string]} */
function toss({ measured }, { stage }) {
  const [name, , story] = STEPS["coin-toss"];
  if (stage === "pending") return [name, story];
  const tossed = `${count(measured.length, "party", "parties")} tossed`;
  if (measured.length < 2) return [name, `${tossed}.`];
  return [name, new Set(measured.map(({ bits }) => bits.join(""))).size > 1
    ? `${tossed}, and their coins differ. That tells some of them apart.`
    : `${tossed}, and all coins fell alike. That tells none of them apart.`];
}

/** @param {Scene} scene @param {Spread} spread */
function spreading({ header, recovery }, { largest, bits, informed }) {
  const noun = header.algorithm === "quantum-1" ? "label" : "toss";
  return `Classical messages spread the largest ${noun}, ${labelText(largest, bits)}. It has reached `
    + `${informed.size} of ${header.parties - recovery.crashed.size} parties. `
    + "Whoever holds a smaller one will drop out.";
}

/** The faults of this round that reach the algorithm.
 * @param {Scene} scene */
function faultWords({ header, faultEvents }) {
  /** @param {string[]} kinds @param {string} verb @param {string} noun */
  const describe = (kinds, verb, noun) => {
    const found = faultEvents.filter(({ kind }) => kinds.includes(kind));
    if (found.length !== 1) return found.length ? `↯ ${verb} ${count(found.length, noun)}. ` : "";
    const [{ seat, to }] = found;
    const way = to === null ? "" : ` from ${partyName(header, seat)} to ${partyName(header, to)}`;
    return `↯ ${verb} a ${noun}${way}. `;
  };
  return describe(NOISE, "Noise disturbs", "qubit") + describe(["tamper"], "Tampering alters", "message")
    + describe(["omit"], "The network loses", "message") + describe(["erase"], "The fibre absorbs", "qubit");
}

/** @param {Scene} scene @param {string} deeds What the parties' programs do at this moment, if anything.
 * @returns {[string, string]} */
export function narrate(scene, deeds) {
  const [name, story] = scene.report ? ending(scene, scene.report) : happening(scene);
  const isRoutine = !scene.report && (scene.stop || (scene.cursor.round && !recoveryWords(scene)));
  return [name, faultWords(scene) + ((isRoutine && deeds) || story)];
}

/** @param {Scene} scene @returns {[string, string]} */
function happening(scene) {
  const { header, label, stop, spread } = scene;
  const news = !stop && recoveryWords(scene);
  if (news) return news;
  if (stop && label === "clean-up") return [STEPS[label][0], STEPS[label][2]];
  if (stop && tossesCoins(header)) return toss(scene, stop);
  if (stop && stop.stage === "done") return measurement(scene);
  const turned = stop && label === "subroutine-b" && interference(scene);
  if (turned) return turned;
  if (!stop && scene.cursor.round === 0) {
    const ours = (header.names || []).some(Boolean) ? "Names and numbers are for us" : "The numbers are ours";
    return ["Before round 1", `${count(header.parties, "party", "parties")} with the same program and no `
      + `names. ${ours}: each party knows only its own ports.`];
  }
  const [name, , story] = stepWords(label || (stop ? "Measurement" : `Round ${scene.cursor.round}`));
  if (!stop && scene.phaseEnds) {
    const left = scene.statuses.filter((status) => status === "eligible").length;
    return [`${name}: the end of phase ${scene.phases}`, left === 1
      ? "One party is still eligible. The parties may not know that yet, and finish their program."
      : `These messages end the phase. ${count(left, "party is", "parties are")} still eligible.`];
  }
  if (stop && !(label && /^(measure|coin|subroutine-[bq])/.test(label))) {
    return [name, "The parties have applied their gates, and are about to measure."];
  }
  return [name, spread ? spreading(scene, spread) : story || "The parties exchange messages."];
}

/** Why the real parties are not moving, if they are not.
 * @param {Scene} scene @param {Status} status @returns {[string, string]} */
export function holdUp({ header, faults }, { attendance, oracle_work: work }) {
  const joined = attendance.seats.filter(Boolean).length;
  if (joined < header.parties || !attendance.oracle) {
    const oracle = attendance.oracle ? "" : " The oracle has not joined yet.";
    return ["Waiting to start", `${joined} of ${header.parties} parties have joined.${oracle}`];
  }
  if (work) return ["Computing", `The parties wait: ${work}.`];
  const cuts = faults.filter(({ kind }) => kind === "cut");
  if (!cuts.length) {
    return ["Waiting", "The parties are still working on this round, or a fault is slowing them."];
  }
  // The scenario's own faults come first, and the timeout applies to them.
  const isManual = cuts.some(({ id }) => id >= header.faults.length);
  return ["Held up", `A link is cut, so the round cannot end. ${isManual
    ? "The run waits until it is healed, with no timeout."
    : "Unless it heals before the timeout, the run stalls."}`];
}
