// The scrubber, over a strip of the subroutines so far.

import { tossesCoins } from "./algorithms.js";
import { byId, html, input } from "./dom.js";
import { stepWords } from "./narration.js";

const MAX_SEGMENTS = 150;

export class Timeline {
  /** @param {import("./player.js").Player} player */
  constructor(player) {
    this.player = player;
    this.slider = input("scrub");
    /** @type {Cursor[]} */
    this.moments = [];
    this.drawn = "";
    /** @type {Header | null} */
    this.header = null;
    this.slider.addEventListener("input", () => player.seek(this.moments[Number(this.slider.value)]));
  }

  /** @param {import("./history.js").RunHistory} history */
  show(history) {
    const { end, cursor } = this.player;
    const key = [this.slider.clientWidth, history.first, history.weight, end.round, end.stop].join();
    if (key !== this.drawn || history.header !== this.header) this.rebuild(history, end);
    this.header = history.header;
    this.drawn = key;
    const index = this.moments.findIndex(({ round, stop }) => round === cursor.round && stop === cursor.stop);
    this.slider.max = String(this.moments.length - 1);
    this.slider.value = String(index);
    this.slider.setAttribute("aria-valuetext", `round ${cursor.round}`);
  }

  /** @param {import("./history.js").RunHistory} history @param {Cursor} end */
  rebuild(history, end) {
    this.moments = [];
    /** @type {{kind: string, label: string, length: number, phase: boolean}[]} */
    const segments = [];
    /** @param {string} kind @param {string} label @param {number} length @param {boolean} phase */
    const extend = (kind, label, length, phase) => {
      const last = segments[segments.length - 1];
      if (last && !phase && last.kind === kind && last.label === label) last.length += length;
      else if (length) segments.push({ kind, label, length, phase });
    };
    for (let round = history.first; round <= end.round; round++) {
      const stops = round === end.round ? end.stop : history.stopsAfter(round).length;
      for (let stop = 0; stop <= stops; stop++) this.moments.push({ round, stop });
      const { qubits, phases } = history.at(round);
      const length = round > history.first ? 1 : 0;
      extend(qubits ? "quantum" : "classical", history.label(round) || "", length, phases.length > 0);
      extend("measuring", "", stops, false);
    }
    const drawn = segments.length > MAX_SEGMENTS ? [] : segments;
    const letters = this.slider.clientWidth / parseFloat(getComputedStyle(byId("strip")).fontSize) / 0.7;
    const measuring = tossesCoins(history.header) ? "toss" : "M";
    byId("strip").replaceChildren(...drawn.map(({ kind, label, length, phase }) => {
      const tag = kind === "measuring" ? measuring : stepWords(label)[1];
      const fits = letters * length / this.moments.length > tag.length + 0.3;
      const node = html("span", { class: phase ? `${kind} phase` : kind }, fits ? tag : "");
      node.style.flexGrow = String(length);
      return node;
    }));
  }
}
