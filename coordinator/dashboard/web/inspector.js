// A program's own story: its input, its circuit, and each call with its line in the source.
import { callWords, milliseconds, roundName } from "./call-words.js";
import { circuit } from "./circuit.js";
import { html } from "./dom.js";
import { cursorOf, isQuantum, partitionPoint } from "./story.js";

/** How many calls are listed before the current one, and after it. */
const REACH = 120;

/** @typedef {import("./history.js").RunHistory} RunHistory */

/** The index of the party's last call up to the cursor.
 * @param {RunHistory} history @param {Call[]} calls @param {Scene} scene */
function latest(history, calls, { cursor, report }) {
  if (report) return calls.length - 1;
  let index = partitionPoint(calls, ({ round }) => round <= cursor.round);
  for (; index < calls.length; index++) {
    const { round, stop } = cursorOf(history, calls[index]);
    if (round > cursor.round || stop > cursor.stop) break;
  }
  return index - 1;
}

/** @param {RunHistory} history @param {Call} call @param {boolean} hasTime */
function row(history, call, hasTime) {
  const { story } = history;
  const when = hasTime ? milliseconds(call.emulated_s) : roundName(cursorOf(history, call).round);
  const source = call.file
    ? [html("code", {}, html("b", {}, `${call.file}:${call.line}`), ` ${story.codeOf(call)}`)] : [];
  return html("li", {}, html("span", { class: "when" }, when), html("span", {}, callWords(call)), ...source);
}

/** Scrolls a box so that its current item is in the middle. `scrollIntoView` would move the page too.
 * @param {Element} box */
function centre(box) {
  const items = box.querySelectorAll("[data-tense=past], [data-tense=now]");
  if (!items.length) return;
  const [inner, outer] = [items[items.length - 1], box].map((node) => node.getBoundingClientRect());
  box.scrollBy(inner.x - outer.x - (outer.width - inner.width) / 2,
    inner.y - outer.y - (outer.height - inner.height) / 2);
}

/** @type {unknown[]} What the panel was last filled for. Filling it again would lose the reader's place. */
let shown = [];

/**
 * @param {Element} panel @param {RunHistory} history @param {Scene} scene @param {number} seat
 * @param {Focus} focus @param {() => Node[]} footer
 */
export function showInspector(panel, history, scene, seat, focus, footer) {
  const calls = history.story.of(seat);
  const chosen = focus.call ? calls.lastIndexOf(focus.call) : -1;
  const current = chosen < 0 ? latest(history, calls, scene) : chosen;
  const first = Math.max(0, current - REACH);
  const listed = calls.slice(first, current + REACH + 1);
  const { round, stop } = scene.cursor;
  const facts = [history, seat, calls[current], listed.length, round, stop, history.at(round).weight];
  if (panel.querySelector(".calls") && facts.every((fact, place) => fact === shown[place])) return;
  shown = facts;

  /** @param {Element} node @param {Call} call */
  const decorate = (node, call) => {
    const order = first + listed.indexOf(call) - current;
    node.setAttribute("data-tense", order < 0 ? "past" : order > 0 ? "future" : "now");
    node.setAttribute("data-op", call.op);
    node.addEventListener("click", () => focus.goTo(call));
    return node;
  };
  const hasTime = (calls[calls.length - 1]?.emulated_s ?? 0) > 0;
  const quantum = listed.filter((call) => isQuantum(call) || call.op === "restart");
  const diagram = quantum.some(isQuantum) ? [html("div", { class: "wide" }, circuit(quantum, decorate))] : [];
  const list = html("ol", { class: "calls", tabindex: 0, "aria-label": "Its calls" },
    ...listed.map((call) => decorate(row(history, call, hasTime), call)));
  const input = history.story.inputs.get(seat);
  panel.replaceChildren(
    html("p", {}, ...(input === undefined ? [] : ["Input: ", html("b", { class: "input" }, input), ". "]),
      "Status: ", html("b", {}, scene.statuses[seat].replace("eligible", "running")), "."),
    ...diagram, list, ...footer());
  [...diagram, list].forEach(centre);
}
