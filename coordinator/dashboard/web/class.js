// The teacher's side of `qle class`: the lobby, or else a bar above the run.

import { ClassBar } from "./class-bar.js";
import { JoinCard } from "./class-join.js";
import { PeopleCard } from "./class-people.js";
import { StartCard } from "./class-start.js";
import { byId, html } from "./dom.js";

/**
 * @typedef {import("./player.js").Player} Player
 * @typedef {{id: number, name: string, kind: string, online: boolean, seated: boolean, wins: number}} Person
 * @typedef {{name: string, rounds: number, seconds: number, suggested: boolean}} Estimate
 */

/**
 * @typedef {object} Room
 * @property {string} url
 * @property {string} code
 * @property {string} address
 * @property {string[]} addresses
 * @property {string[]} qr
 * @property {string} laptop_line
 * @property {boolean} open
 * @property {boolean} measure
 * @property {number} most
 * @property {boolean} lonely
 * @property {boolean} playing
 * @property {string | null} scene
 * @property {{id: string, votes: number[], settled: boolean} | null} question
 * @property {boolean} voted
 * @property {string[]} awaited
 * @property {Person[]} people
 * @property {{name: string, topology: string}[]} shapes
 * @property {Estimate[]} algorithms
 */

/** The keys that move the run, which the lobby hides. */
const STEERING = /^([ rspd+=-]|Arrow\w+|Home|End)$/i;

/** @type {ReturnType<typeof build> | null} */
let parts = null;
/** @type {boolean | null} Whether the lobby should be open. Null until someone has chosen. */
let wanted = null;
/** @type {number | null} */
let run = null;

/** @param {Player} player @param {boolean} open */
function showLobby(player, open) {
  wanted = open;
  player.changed();
}

/** Keeps a key press from steering the run if a field or button needs it, or the lobby is open. A
 * presentation clicker's keys always pass.
 * @param {KeyboardEvent} event */
function shield(event) {
  const { target, key } = event;
  if (!parts || !(target instanceof Element) || key.startsWith("Page")) return;
  const typed = target.matches("#lobby input, #lobby select");
  const pressed = key === " " && target.matches("#class-measure");
  if (typed || pressed || (!parts.lobby.hidden && STEERING.test(key))) event.stopPropagation();
}

/** @param {Player} player */
function build(player) {
  const [join, people, start] = [new JoinCard(player), new PeopleCard(player), new StartCard(player)];
  const lobby = html("section", { id: "lobby", "aria-label": "Lobby" }, join.node, people.node, start.node);
  const bar = new ClassBar(player, start);
  const toggle = html("button", { id: "lobby-toggle" }, "Lobby");
  toggle.addEventListener("click", () => showLobby(player, lobby.hidden));
  byId("theme").before(toggle);
  byId("notice").after(lobby, bar.node);
  for (const type of /** @type {const} */ (["keydown", "keyup"])) window.addEventListener(type, shield, true);
  return { join, people, start, lobby, bar, toggle };
}

/** @param {Player} player */
export function wireClass(player) {
  document.addEventListener("qle-lobby", (event) => {
    showLobby(player, Boolean(/** @type {CustomEvent} */ (event).detail));
  });
}

/** @param {Player} player */
export function showClass(player) {
  const status = /** @type {Status & {class?: Room} | null} */ (player.status);
  if (!status || !status.class) return;
  parts = parts || build(player);
  if (run !== null && run !== status.run) wanted = false;
  run = status.run;
  const open = wanted ?? run === 0;
  document.body.classList.toggle("in-lobby", open);
  parts.lobby.hidden = !open;
  parts.bar.node.hidden = open;
  parts.toggle.hidden = open && run === 0;
  parts.toggle.setAttribute("aria-pressed", String(open));
  // The bar starts the next election with this card's choices, so they must fit even while it is hidden.
  parts.start.show(status.class);
  if (open) {
    parts.join.show(status.class);
    parts.people.show(status.class);
  } else {
    parts.bar.show(status.class);
  }
}
