// The labels that Subroutine C, and Itai and Rodeh's election, pass around.

import { isCut } from "./faults.js";

/** How many bits the labels in a step's messages have, or 0 if the messages hold something else.
 * @param {Header} header @param {string | null} step */
export function labelBits({ algorithm, parties }, step) {
  if (step === "subroutine-c") return algorithm === "quantum-1" ? 2 : Number(algorithm === "coin-flip");
  return step === "pass-numbers" && algorithm === "itai-rodeh" ? Math.ceil(Math.log2(parties)) : 0;
}

/** Decodes a message's label. The message holds the label plus 1, seven bits to a byte. A party
 * that has no label sends 0.
 * @param {{payload: string}} frame */
export function labelOf({ payload }) {
  const bytes = (payload.match(/../g) || []).map((pair) => parseInt(pair, 16));
  return bytes.reduceRight((value, byte) => 128 * value + byte % 128, 0) - 1;
}

/** Formats a label as the bits that were measured.
 * @param {number} label @param {number} bits */
export const labelText = (label, bits) => (label < 0 ? "–" : label.toString(2).padStart(bits, "0"));

/** How far the largest label has spread with the messages of this round.
 * @param {import("./history.js").RunHistory} history @param {number} round @param {Fault[]} faults
 * @returns {Spread | null} */
export function spreadAt(history, round, faults) {
  const step = history.label(round);
  const bits = labelBits(history.header, step);
  if (!bits) return null;
  let largest = -1;
  /** @type {Set<number>} */
  const informed = new Set();
  // In Subroutine C a party repeats the largest label that it has received. On the ring it forwards
  // each label once.
  for (let earlier = round; earlier >= history.first && history.label(earlier) === step; earlier--) {
    const { frames, settled, phases } = history.at(earlier);
    for (const frame of frames.filter(({ bytes }) => bytes)) {
      const label = labelOf(frame);
      if (label > largest) informed.clear();
      if (label < largest) continue;
      largest = label;
      informed.add(frame.from);
      if (settled || !isCut(faults, frame.from, frame.to)) informed.add(frame.to);
    }
    if (step === "subroutine-c" || phases.length) break;
  }
  return largest < 0 ? null : { bits, largest, informed };
}
