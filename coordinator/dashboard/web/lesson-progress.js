// Shows how far the run has come on its way to a page's moment.

import { html, number, setText } from "./dom.js";

/** @typedef {import("./lesson-run.js").Moment} Moment */

/** The round in which the run is expected to reach a moment, or null if that is unknown. The rounds
 * of the duel depend on the size of the class.
 * @param {Moment} moment @param {number} phase @param {Header} header */
function expectedRound({ cursor, until }, phase, { algorithm, parties, bounds, on_crash: onCrash }) {
  if (cursor) return cursor.round;
  const bound = bounds?.rounds ?? null;
  if (algorithm === "coin-flip" && until === "phase") return phase * (parties - 1);
  if (algorithm !== "quantum-2" || onCrash !== "reelect") return bound;
  // Algorithm II shares its states in one round, and each of its phases takes 5(n − 1) rounds.
  const election = (/** @type {number} */ phases) => 1 + 5 * (parties - 1) * phases;
  if (until) return election(phase) + Number(until === "alarm");
  // An alarm and the final quiet rounds take n rounds each. With only a bound, every phase is run.
  return election(1) + parties + election(Math.ceil(Math.log2(parties))) + parties;
}

export class Progress {
  constructor() {
    this.words = html("p");
    this.bar = html("progress", { "aria-label": "The run’s progress" });
    this.node = html("div", { id: "lesson-progress", hidden: "" }, this.words, this.bar);
  }

  /** @param {Moment} moment @param {number} phase
   * @param {Header | null} header Null until the moment's scene has started. @param {number} round */
  show(moment, phase, header, round) {
    const expected = header && expectedRound(moment, phase, header);
    const isKnown = expected && round <= expected;
    const place = `round ${number(round)}${isKnown ? ` of about ${number(expected)}` : ""}`;
    setText(this.words, header && round ? `The parties are at work: ${place}.` : "The parties are starting.");
    if (isKnown) {
      this.bar.setAttribute("max", String(expected));
      this.bar.setAttribute("value", String(round));
    } else {
      this.bar.removeAttribute("value");
    }
  }
}
