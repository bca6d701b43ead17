// The buttons, the keys and the dialogs.

import { ALGORITHMS, CHOICES } from "./catalogue.js";
import { byId, html, input, setText } from "./dom.js";
import { NetworkEditor } from "./network-editor.js";

/** @typedef {import("./player.js").Player} Player */

const SPEEDS = [0.25, 0.5, 1, 2, 4, 8, 16, 60, 250, 1000];

/** @type {Record<string, string>} The button that each key presses. */
const KEYS = {
  " ": "play", arrowleft: "back", arrowright: "step-moment", r: "step-round", s: "step-subroutine",
  p: "step-phase", home: "rewind", end: "live", "-": "slower", "+": "faster", "=": "faster",
  n: "again", t: "theme", "?": "help", z: "zoom-in", x: "zoom-out", 0: "zoom-fit",
};

/** @type {Stride[]} */
const STRIDES = ["moment", "round", "subroutine", "phase"];

/** @param {string} id */
const dialog = (id) => /** @type {HTMLDialogElement} */ (byId(id));

/** @param {string} id @param {() => void} act */
const onClick = (id, act) => byId(id).addEventListener("click", act);

/** @param {Player} player */
function wireRunAgain(player) {
  const fields = ["topology", "algorithm", "seed", "outcomes", "bound", "on_crash"];
  const algorithms = ALGORITHMS.map(({ name, summary }) => html("option", { title: summary }, name));
  for (const [key, values] of Object.entries(CHOICES)) {
    byId(`new-${key}`).replaceChildren(...values.map((value) => html("option", {}, value)));
  }
  /** @type {Record<string, string>} */
  let current = {};
  const editor = new NetworkEditor();
  onClick("again", () => {
    if (!player.history) return;
    const { topology, algorithm, seed, outcomes, bound, on_crash: onCrash = "stop" } = player.history.header;
    current = {
      topology, algorithm, seed: seed ?? "", outcomes, bound: bound ? String(bound) : "", on_crash: onCrash,
    };
    const isListed = ALGORITHMS.some(({ name }) => name === algorithm);
    byId("new-algorithm").replaceChildren(...algorithms,
      ...(isListed ? [] : [html("option", {}, algorithm)]));
    for (const name of fields) input(`new-${name}`).value = current[name];
    input("new-inputs").value = "";
    editor.open(player.history.header);
    dialog("again-dialog").showModal();
  });
  onClick("again-cancel", () => dialog("again-dialog").close());
  byId("again-form").addEventListener("submit", async (event) => {
    event.preventDefault();
    // Omit unchanged fields, since that is the only way to keep a network or program from a file.
    const body = Object.fromEntries(fields
      .map((name) => [name, input(`new-${name}`).value.trim()])
      .filter(([name, value]) => value || name === "seed" || name === "bound")
      .filter(([name, value]) => name === "seed" || value !== current[name]));
    /** @param {string} text */
    const complain = (text) => setText(byId("again-error"), text);
    try {
      const [network, inputs] = [editor.edited(), input("new-inputs").value.trim() || undefined];
      if (network && body.topology) {
        throw new Error("Both the network’s name and its links have changed. Undo one.");
      }
      if (await player.command("run", { ...body, network, inputs }, complain)) dialog("again-dialog").close();
    } catch (error) {
      complain(/** @type {Error} */ (error).message);
    }
  });
}

/** @param {KeyboardEvent} event */
const isTyping = ({ target }) => target instanceof Element
  && target.matches("textarea, input:not([type=range], [type=checkbox], [type=radio])");

function switchTheme() {
  const { dataset } = document.documentElement;
  const dark = dataset.theme ? dataset.theme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
  dataset.theme = dark ? "light" : "dark";
}

/** @param {Player} player @param {Record<string, () => void>} otherKeys */
export function wireControls(player, otherKeys) {
  onClick("play", () => player.toggle());
  onClick("back", () => player.back());
  onClick("rewind", () => player.rewind());
  onClick("live", () => player.seek(null));
  for (const by of STRIDES) onClick(`step-${by}`, () => player.step(by));
  onClick("faster", () => player.setSpeed(SPEEDS.find((speed) => speed > player.speed) || player.speed));
  onClick("slower", () => player.setSpeed(SPEEDS.filter((speed) => speed < player.speed).pop() || SPEEDS[0]));
  onClick("theme", switchTheme);
  onClick("help", () => dialog("help-dialog").showModal());
  onClick("help-close", () => dialog("help-dialog").close());
  wireRunAgain(player);
  // Some browsers would also press the button that has the focus when Space is let go.
  document.addEventListener("keyup", (event) => {
    if (isTyping(event)) return;
    if (event.key === " " && !document.querySelector("dialog[open]")) event.preventDefault();
  });
  document.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey || document.querySelector("dialog[open]")) return;
    if (isTyping(event)) return;
    const plain = event.key.toLowerCase();
    const key = event.shiftKey && otherKeys[`shift+${plain}`] ? `shift+${plain}` : plain;
    if (!KEYS[key] && !otherKeys[key]) return;
    event.preventDefault();
    if (otherKeys[key]) otherKeys[key]();
    else if (!byId(KEYS[key]).matches("[hidden], #zoom[hidden] *")) byId(KEYS[key]).click();
  });
}

/** @param {Player} player */
export function showControls(player) {
  const { status, playing, canAdvance, local, offline } = player;
  setText(byId("play-word"), playing ? "Pause" : player.finished ? "Replay" : "Play");
  byId("play").classList.toggle("playing", playing);
  input("play").disabled = !canAdvance && !player.finished;
  for (const by of STRIDES) input(`step-${by}`).disabled = !canAdvance;
  input("live").disabled = !local;
  byId("live").classList.toggle("urgent", Boolean(local && status) && !offline);
  setText(byId("live"), status && !offline ? "Back to live" : "To the end");
  setText(byId("speed"), `${player.speed}/s`);
  byId("again").hidden = !player.controls;
}

/** @param {Player} player */
export function showMode({ status, local, offline, history }) {
  const online = !status ? "replay" : local ? "looking back" : status.control ? "live" : "watching";
  const mode = offline ? "offline" : history ? online : "connecting";
  setText(byId("mode"), mode);
  byId("mode").dataset.mode = mode;
}
