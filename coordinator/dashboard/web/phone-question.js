// A question of the lesson, on a phone.

import { button, refill } from "./class-widgets.js";
import { byId, setText } from "./dom.js";

/** @typedef {{id: string, text: string, choices: string[], chosen: number | null,
 *   right: number | null}} Question */

/** @param {Question} question */
function note({ choices, chosen, right }) {
  if (right === null) {
    return chosen === null ? "You have one vote. No one sees whose it is." : "Your vote is in.";
  }
  if (chosen === right) return `✓ You were right: “${choices[right]}”.`;
  return `The answer is “${choices[right]}”.`;
}

/** @param {Question | null} question @param {(question: string, choice: number) => void} vote */
export function showQuestion(question, vote) {
  byId("question").hidden = !question;
  if (!question) return;
  const { id, text, choices, chosen, right } = question;
  setText(byId("question-text"), text);
  setText(byId("question-note"), note(question));
  refill(byId("choices"), question, () => choices.map((choice, place) => {
    const attributes = { class: place === right ? "right" : "", "aria-pressed": String(place === chosen) };
    const node = button(attributes, choice, () => vote(id, place));
    node.disabled = chosen !== null || right !== null;
    return node;
  }));
}
