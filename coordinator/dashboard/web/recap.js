// The story of an election: who dropped out in which phase, and why.

import { drawOf } from "./algorithms.js";
import { refill } from "./class-widgets.js";
import { byId, givenName, html, isNamed, partyName, setText } from "./dom.js";

/** @typedef {import("./phase-log.js").Phase} Phase */

const MAX_COUNTS_SHOWN = 12;

/** @param {Header} header @param {number[]} seats */
function listOf(header, seats) {
  const names = [...seats].sort((a, b) => a - b).map((seat) => givenName(header, seat) || String(seat));
  const noun = isNamed(header) ? "" : seats.length > 1 ? "parties " : "party ";
  return [noun, ...names.flatMap((name, place) => [place ? ", " : "", html("bdi", {}, name)])];
}

/** A line for those that stay, and one for each label with which parties drop out.
 * @param {Header} header @param {Phase} phase */
function outcomes(header, { parties }) {
  const { noun, best: rule } = drawOf(header);
  const staying = parties.filter(({ stays }) => stays);
  return [true, false].flatMap((wanted) => {
    const side = parties.filter(({ stays }) => stays === wanted);
    return [...new Set(side.map(({ label }) => label))].sort().map((value) => {
      const seats = side.filter(({ label }) => label === value).map(({ seat }) => seat);
      const isTied = rule === "rarest" && !wanted && value !== null && seats.length === staying.length;
      const rank = isTied ? "as rare, but larger" : `${wanted ? "" : "not "}the ${rule}`;
      const mayBeTied = rule === "rarest" && !wanted ? ", or as rare but larger" : "";
      const why = !noun ? ""
        : value === null ? ` ${rank} ${noun}${mayBeTied}` : ` ${noun} ${value}, ${rank}`;
      return html("p", { class: wanted ? "stays" : "drops" },
        html("b", {}, wanted ? "Stayed" : "Dropped out"), why && `,${why}`, ": ", ...listOf(header, seats));
    });
  });
}

/** Builds a row for each phase. Consecutive phases in which no one drops out share a row.
 * @param {Header} header @param {Phase[]} phases */
function rows(header, phases) {
  /** @param {Phase | undefined} phase */
  const isIdle = (phase) => Boolean(phase?.parties.every(({ stays }) => stays));
  return phases.flatMap((phase, index) => {
    if (!isIdle(phase)) {
      return [html("li", {}, html("h3", {}, `Phase ${phase.number}`), ...outcomes(header, phase))];
    }
    if (isIdle(phases[index - 1])) return [];
    const end = phases.findIndex((later, place) => place > index && !isIdle(later));
    const idle = phases.slice(index, end < 0 ? undefined : end);
    const title = idle.length > 1
      ? `Phases ${phase.number} ${idle.length > 2 ? "to" : "and"} ${index + idle.length}`
      : `Phase ${phase.number}`;
    const isTie = idle.every(({ parties }) => parties
      .every(({ label }) => label !== null && label === parties[0].label));
    const words = isTie
      ? `All ${phase.parties.length} got the same, so no one dropped out.` : "No one dropped out.";
    return [html("li", {}, html("h3", {}, title), html("p", {}, words))];
  });
}

/** The phases up to the cursor in which there was still something to decide.
 * @param {import("./history.js").RunHistory} history @param {Scene} scene */
export function contestedPhases({ phaseLog }, { cursor, recovery }) {
  if (!phaseLog.isWhole) return [];
  return phaseLog.phases(recovery.election, cursor.round)
    .filter(({ parties }) => parties.length > 1 || !parties[0].stays);
}

/** @param {Scene} scene @param {Phase[]} phases */
export function showRecap({ header, recovery }, phases) {
  const isLater = recovery.election > 1;
  setText(byId("recap-name"), isLater ? `How election ${recovery.election} went` : "How the election went");
  refill(byId("recap"), [phases, header.names, header.algorithm, [...recovery.crashed]], () => {
    if (!phases.length) {
      const excuse = header.parties - recovery.crashed.size === 1
        ? "Only one party was left, so there was no contest." : "This page has seen no phase with a contest.";
      return [html("p", { class: "empty" }, excuse)];
    }
    const left = phases.map(({ parties }) => parties.filter(({ stays }) => stays).length);
    const counts = [phases[0].parties.length, ...left];
    const shown = counts.length > MAX_COUNTS_SHOWN ? [counts[0], "…", ...counts.slice(-3)] : counts;
    const crashed = [...recovery.crashed].map((seat) => partyName(header, seat)).join(", ");
    return [
      html("p", { class: "funnel", title: "Eligible, phase by phase" }, shown.join(" → ")),
      ...(crashed ? [html("p", { class: "drops" }, html("b", {}, "Crashed"), `: ${crashed}`)] : []),
      html("ul", {}, ...rows(header, phases)),
    ];
  });
}
