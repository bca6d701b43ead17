// A question's choices, and the room's votes once they are closed. Offline, the reader chooses.

import { shortAddress } from "./class-join.js";
import { button, refill } from "./class-widgets.js";
import { bar, count, html } from "./dom.js";

/**
 * @typedef {{id: string, text: string, choices: string[], right: number}} Question
 * @typedef {import("./class.js").Room} Room
 */

export class Votes {
  /** @param {() => void} changed */
  constructor(changed) {
    this.changed = changed;
    /** @type {Map<string, number>} An offline reader's own choices, by question. */
    this.chosen = new Map();
    /** @type {Set<string>} The questions that the teacher has skipped. */
    this.skipped = new Set();
  }

  /** @param {Question} question @param {Room} room */
  counts({ id, choices }, room) {
    return room.question?.id === id ? room.question.votes : choices.map(() => 0);
  }

  /** Fills `node` with a question that is open. It shows only how many have voted, since students
   * would copy the leading choice.
   * @param {Element} node @param {Question} question @param {Room | undefined} room Only in a live class. */
  showOpen(node, question, room) {
    const { id, choices } = question;
    if (!room) {
      /** @param {string} choice @param {number} place */
      const choiceButton = (choice, place) => button(
        { "aria-pressed": String(this.chosen.get(id) === place) }, choice, () => {
          this.chosen.set(id, place);
          this.changed();
        });
      refill(node, [id, this.chosen.get(id)],
        () => [html("div", { class: "votes open" }, ...choices.map(choiceButton))]);
      return;
    }
    const turnout = sum(this.counts(question, room));
    const phones = room.people.filter(({ kind }) => kind === "phone").length;
    refill(node, [id, turnout, phones, room.url, room.open], () => [
      html("ul", { class: "votes open" }, ...choices.map((choice) => html("li", {}, choice))),
      html("p", { id: "turnout" },
        html("span", {}, `${count(turnout, "vote")}, ${count(phones, "phone")}`),
        html("span", {}, ...(room.open ? ["Join at ", ...shortAddress(room)] : []))),
    ]);
  }

  /** Fills `node` with how the votes compare with the answer.
   * @param {Element} node @param {Question | null} question @param {Room | undefined} room */
  showSettled(node, question, room) {
    const votes = question && room && !this.skipped.has(question.id) ? this.counts(question, room) : [];
    const own = question ? this.chosen.get(question.id) : undefined;
    refill(node, [question?.id, votes, own], () => {
      if (question && sum(votes)) return [bars(question, votes)];
      if (!question || own === undefined) return [];
      return [html("p", {}, `${own === question.right ? "✓" : "✗"} You chose “${question.choices[own]}”.`)];
    });
  }
}

/** @param {number[]} votes */
const sum = (votes) => votes.reduce((total, each) => total + each, 0);

/** @param {Question} question @param {number[]} votes */
function bars({ choices, right }, votes) {
  return html("ul", { class: "votes" }, ...choices.map((choice, place) => {
    const isRight = place === right;
    return html("li", { class: isRight ? "right" : "" }, html("span", {}, isRight ? `✓ ${choice}` : choice),
      bar(votes[place] / (sum(votes) || 1)), html("b", {}, String(votes[place])));
  }));
}
