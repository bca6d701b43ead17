// Costs so far, beside the paper's bounds.

import { bar, byId, html, number } from "./dom.js";

const NAMES = {
  rounds: "rounds",
  quantum_rounds: "quantum rounds",
  qubits_sent: "qubits sent",
  classical_messages: "messages",
};

/** @param {Scene} scene */
export function showCosts({ header, cursor, costs }) {
  /** @type {Record<string, number>} */
  const spent = { ...costs, rounds: cursor.round };
  byId("costs").replaceChildren(...Object.entries(NAMES).map(([key, name]) => {
    const bound = (header.bounds || {})[key];
    const bounded = typeof bound === "number";
    return html("div", { "data-cost": key },
      html("span", { class: "muted" }, name),
      html("span", {}, html("b", {}, number(spent[key])), bounded ? ` / ${number(bound)}` : ""),
      bar(bound ? spent[key] / bound : 0));
  }));
}
