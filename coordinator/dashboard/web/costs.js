// Costs so far, beside the paper's bounds, and what the links lost and sent again.

import { bar, byId, html, number } from "./dom.js";

const NAMES = {
  rounds: "rounds",
  quantum_rounds: "quantum rounds",
  qubits_sent: "qubits sent",
  classical_messages: "messages",
};

/** Returns the number of resends. Only the total is known, so an earlier moment may have none to
 * show.
 * @param {import("./player.js").Player} player */
function resends({ history, status, local }) {
  const total = history?.report?.runtime?.resends ?? status?.resends ?? null;
  return local && total ? null : total;
}

/** @param {Scene} scene @param {import("./player.js").Player} player */
export function showCosts({ header, cursor, costs, drops, emulated }, player) {
  /** @type {Record<string, number>} */
  const spent = { ...costs, rounds: cursor.round };
  byId("costs").replaceChildren(...Object.entries(NAMES).map(([key, name]) => {
    const bound = (header.bounds || {})[key];
    const bounded = typeof bound === "number";
    return html("div", { "data-cost": key },
      html("span", { class: "muted" }, name),
      html("span", {}, html("b", {}, number(spent[key])), bounded ? ` /\u00a0${number(bound)}` : ""),
      bar(bound ? spent[key] / bound : 0));
  }));
  /** @type {[string, string, number | null][]} */
  const others = [
    ["classical_bytes", "bytes", costs.classical_bytes], ["drops", "drops", drops],
    ["resends", "resends", resends(player)],
  ];
  byId("link-costs").replaceChildren(...others.map(([key, name, value]) => html("span",
    { "data-cost": key, title: value === null ? "Known only for the latest moment" : "" },
    html("span", { class: "muted" }, `${name} `), html("b", {}, value === null ? "–" : number(value)))));
  if (emulated) {
    const title = "On the network that the scenario describes";
    byId("link-costs").append(html("span", { "data-cost": "emulated_s", title },
      html("span", { class: "muted" }, "time "), html("b", {}, `${Number(emulated.toPrecision(4))} s`)));
  }
}
