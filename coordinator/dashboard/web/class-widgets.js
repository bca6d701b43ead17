// Small pieces that the lobby and the bar share.

import { html, svg } from "./dom.js";

/** @type {WeakMap<Element, string>} */
const drawn = new WeakMap();

/** Rebuilds the children of `node` only when `facts` change, so that a redraw does not lose a
 * click, the focus or an open menu.
 * @param {Element} node @param {unknown} facts @param {() => (Node | string)[]} children */
export function refill(node, facts, children) {
  const key = JSON.stringify(facts);
  if (drawn.get(node) === key) return;
  drawn.set(node, key);
  node.replaceChildren(...children());
}

/** @param {import("./dom.js").Attributes} attributes @param {string} text @param {() => unknown} act */
export function button(attributes, text, act) {
  const node = /** @type {HTMLButtonElement} */ (html("button", { type: "button", ...attributes }, text));
  node.addEventListener("click", act);
  return node;
}

/** A switch that shows the server's state. A click only requests the opposite state.
 * @param {string} id @param {string} text @param {(on: boolean) => unknown} ask */
export function toggle(id, text, ask) {
  const node = button({ id, class: "switch", role: "switch" }, text, () => {
    ask(node.getAttribute("aria-checked") !== "true");
  });
  return node;
}

/** @param {import("./dom.js").Attributes} attributes */
export const menu = (attributes) => /** @type {HTMLSelectElement} */ (html("select", attributes));

/** @param {string[]} values */
export const options = (values) => values.map((value) => html("option", { value }, value));

export const crown = () => svg("svg", { class: "crown-icon", viewBox: "0 0 24 18", "aria-hidden": "true" },
  svg("path", { d: "M3 17 1 4l6.5 5L12 1l4.5 8L23 4l-2 13z" }));

/** The winners, those with most wins first.
 * @param {import("./class.js").Person[]} people */
export const winners = (people) => people.filter(({ wins }) => wins).sort((a, b) => b.wins - a.wins);

/** @param {import("./class.js").Person} person */
export const score = ({ name, wins }) => html("li", {}, html("bdi", {}, name), html("b", {}, String(wins)));
