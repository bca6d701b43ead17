// Puts the page together, for a live run or for a replay.

import { readAddress, writeAddress } from "./address.js";
import { tossesCoins } from "./algorithms.js";
import { programWords } from "./call-words.js";
import { Chart } from "./chart.js";
import { Breaker } from "./link-tools.js";
import { showClass, wireClass } from "./class.js";
import { showControls, showMode, wireControls } from "./controls.js";
import { showCosts } from "./costs.js";
import { byId, html, isNamed, setText } from "./dom.js";
import { parse } from "./json.js";
import { layOut, magnified } from "./layout.js";
import { showLesson, toggleAllPanels, wireLesson } from "./lesson.js";
import { holdUp, narrate } from "./narration.js";
import { Network } from "./network.js";
import { wirePartitionDrag } from "./partition-drag.js";
import { showParty } from "./party.js";
import { Player } from "./player.js";
import { showQuantum } from "./quantum.js";
import { contestedPhases, showRecap } from "./recap.js";
import { hasResults, showResults } from "./results.js";
import { showSpacetime } from "./spacetime.js";
import { cursorOf } from "./story.js";
import { Timeline } from "./timeline.js";
import { Zoom } from "./zoom.js";

/** How long a round may take before the page says that it is held up. */
const SLOW_ROUND_MS = 900;

/** The sizes of the narration, in rem. The first size at which the text fits is used. */
const STORY_SIZES = [1.3, 1.2, 1.1, 1, 0.9];

const VIEWS = ["network", "spacetime", "chart"];

/** @type {import("./network.js").Choice} */
let choice = { seat: null, link: null };
/** @type {Network | null} */
let network = null;
/** @type {Header | null} */
let introduced = null;
/** @type {import("./layout.js").Layout | null} */
let layout = null;
/** What each part was last built for. */
const built = { layout: "", network: "", scenario: "", story: "" };
let view = "network";
/** The moment that the address names, until the page has the lines for it. */
let wanted = readAddress();
let scheduled = false;
let toastTimer = 0;
let waiting = { key: "", long: false, timer: 0 };

const player = new Player(redraw, toast);
const timeline = new Timeline(player);
const breaker = new Breaker(player, () => choice, toast);
const zoom = new Zoom(redraw);
/** The cursor at which the call was chosen. Moving away from there lets go of the call. */
let focusedAt = "";
/** @type {Focus} */
const focus = {
  call: null,
  goTo(call) {
    if (!player.history) return;
    player.seek(cursorOf(player.history, call));
    [focus.call, focusedAt, choice] = [call, JSON.stringify(player.cursor), { seat: call.seat, link: null }];
  },
  goToRound(round, seat) {
    player.seek({ round, stop: 0 });
    [focus.call, choice] = [null, { seat, link: null }];
  },
};
const chart = new Chart(focus, (seat) => choose({ seat, link: null }));

function redraw() {
  if (!scheduled) requestAnimationFrame(draw);
  scheduled = true;
}

/** @param {string} text */
function toast(text) {
  setText(byId("toast"), text);
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => setText(byId("toast"), ""), 6000);
}

/** @param {import("./network.js").Choice} next Choosing the current choice again clears it. */
function choose(next = { seat: null, link: null }) {
  choice = next.seat === choice.seat && next.link === choice.link ? { seat: null, link: null } : next;
  redraw();
}

/** @param {string} name */
function showView(name) {
  view = name;
  redraw();
}

/** Goes to the moment that the address names, once the run's lines have come that far.
 * @param {import("./history.js").RunHistory} history */
function followAddress(history) {
  if (!wanted) return;
  const { cursor, seat, call } = wanted;
  const needed = Math.min(cursor?.round ?? 0, player.status?.round ?? 0);
  if (needed && history.last < needed && !history.report) return;
  if (VIEWS.includes(wanted.view)) view = wanted.view;
  wanted = null;
  const round = cursor && Math.max(cursor.round, history.first);
  player.seek(cursor && round !== null ? { round, stop: Math.min(cursor.stop, player.stops(round)) } : null);
  choice = { seat: seat !== null && seat < history.header.parties ? seat : null, link: null };
  const found = seat !== null && call && history.story.inRound(seat, call[0])[call[1]];
  if (found) focus.goTo(found);
}

/** @param {Header} header */
function introduce(header) {
  introduced = header;
  choice = { seat: null, link: null };
  layout = null;
  zoom.zoom(0);
  byId("stage").classList.toggle("coins", tossesCoins(header));
}

/** @param {Header} header */
function drawScenario(header) {
  const facts = [
    header.topology, header.algorithm, header.bound ? `n ≤ ${header.bound}` : "",
    header.outcomes === "random" ? "" : header.outcomes,
    (header.on_crash ?? "stop") === "stop" ? "" : `on crash: ${header.on_crash}`,
    header.seed === null ? "seed hidden until the verdict" : `seed ${header.seed}`,
  ];
  if (facts.join() === built.scenario) return;
  built.scenario = facts.join();
  byId("scenario").replaceChildren(...facts.filter(Boolean).map((fact) => html("span", {}, fact)));
  document.title = `qle: ${header.topology}, ${header.algorithm}`;
}

/** @param {Status | null} status */
function isHeldUp(status) {
  const key = status && !status.settled && !status.over ? `${status.run} ${status.round}` : "";
  if (key !== waiting.key) {
    clearTimeout(waiting.timer);
    const expire = () => {
      waiting.long = true;
      redraw();
    };
    waiting = { key, long: false, timer: key ? setTimeout(expire, SLOW_ROUND_MS) : 0 };
  }
  return waiting.long;
}

/** @param {import("./history.js").RunHistory} history @param {Scene} scene */
function drawStage(history, scene) {
  const { status } = player;
  const { clientWidth: width, clientHeight: height } = byId("canvas");
  for (const name of VIEWS) {
    byId(`tab-${name}`).setAttribute("aria-pressed", String(name === view));
    byId(name).toggleAttribute("hidden", name !== view);
  }
  for (const id of ["traffic", "zoom"]) byId(id).toggleAttribute("hidden", view !== "network");
  byId("chart-tools").hidden = view !== "chart";
  if (!width || !height) return;
  if (view === "spacetime") showSpacetime(byId("spacetime"), history, scene, player, width, height);
  if (view === "chart") chart.show(history, scene, width, height);
  if (view !== "network") return;
  const { header } = scene;
  const shape = [width, height, isNamed(header)].join();
  if (!layout || shape !== built.layout) {
    layout = layOut(header, width, height);
    network = null;
  }
  const look = JSON.stringify([zoom.scale, header.names]);
  if (!network || look !== built.network) {
    const round = network ? network.traffic.round : -1;
    network = new Network(byId("network"), header, magnified(layout, zoom.scale), choose);
    // Keep the round, so that zooming does not restart the animation of the messages.
    network.traffic.round = round;
  }
  Object.assign(built, { layout: shape, network: look });
  zoom.show(width, height);
  const present = status && status.round === 0 && !status.over ? status.attendance.seats : null;
  network.show(scene, choice, present, player.playing ? player.speed : 1);
}

/** Shrinks the narration's font to fit its box. The box keeps its height, or the network would be
 * laid out anew at each step.
 * @param {string} story */
function fitStory(story) {
  const box = byId("narration");
  const key = [box.offsetWidth, box.offsetHeight, story].join();
  if (key === built.story) return;
  built.story = key;
  for (const size of STORY_SIZES) {
    box.style.setProperty("--story", `${size}rem`);
    if (box.scrollHeight <= box.clientHeight) break;
  }
}

/** @param {import("./history.js").RunHistory} history @param {Scene} scene */
function drawWords(history, scene) {
  const { status, local } = player;
  const held = isHeldUp(status) && !local && !player.offline;
  const [name, story] = held && status ? holdUp(scene, status)
    : narrate(scene, programWords(history, scene.cursor));
  setText(byId("step-name"), name);
  setText(byId("story"), story);
  fitStory(story);
  const failed = scene.report && !["elected", "completed"].includes(scene.report.verdict);
  byId("narration").dataset.tone = held || failed || (!scene.report && scene.recovery.restart) ? "trouble"
    : scene.report ? "success" : "";
  byId("narration").setAttribute("aria-live", player.playing ? "off" : "polite");
  const { round, stop } = scene.cursor;
  const eligible = scene.statuses.filter((each) => each === "eligible" || each === "leader").length;
  setText(byId("round"), String(round));
  setText(byId("stop"), stop ? `stop ${stop} of ${player.stops(round)}` : "");
  setText(byId("eligible"), String(eligible));
}

/** Fills the side with one panel. A finished election shows its recap, unless the lesson asks for
 * another panel.
 * @param {import("./history.js").RunHistory} history @param {Scene} scene */
function drawPanel(history, scene) {
  const asked = (document.body.dataset.show || "").split(" ");
  const phases = scene.report || asked.includes("recap") ? contestedPhases(history, scene) : [];
  let panel = "state";
  if (choice.seat !== null) panel = "party";
  else if (!byId("figure-panel").hidden) panel = "figure";
  else if (hasResults(scene)) panel = "results";
  else if (phases.length || asked.includes("recap")) panel = "recap";
  for (const name of ["state", "party", "results", "recap"]) byId(`${name}-panel`).hidden = name !== panel;
  if (choice.seat !== null) showParty(history, scene, choice.seat, focus);
  else if (panel === "results") showResults(scene);
  else if (panel === "recap") showRecap(scene, phases);
  else showQuantum(scene);
}

function draw() {
  scheduled = false;
  setText(byId("notice"), player.notice);
  showMode(player);
  showClass(player);
  showLesson(player);
  const { history, status } = player;
  if (!history) return;
  if (history.header !== introduced) introduce(history.header);
  drawScenario(history.header);
  followAddress(history);
  if (focusedAt !== JSON.stringify(player.cursor) || focus.call?.seat !== choice.seat) focus.call = null;
  const scene = player.scene(history);
  drawWords(history, scene);
  breaker.show(scene, view === "network" ? choice.link : null, choice.seat);
  drawStage(history, scene);
  drawPanel(history, scene);
  showCosts(scene, player);
  showControls(player);
  timeline.show(history);
  const { call } = focus;
  // At the live cursor the address stays without a round, so that a reload keeps up with the run.
  const cursor = player.local ?? (call && scene.cursor);
  if (!wanted) writeAddress({ cursor, view, seat: choice.seat, call: call && [call.round, call.place] });
  // For scripts that drive the page.
  document.body.dataset.cursor = `${scene.cursor.round}.${scene.cursor.stop}`;
  document.body.dataset.settled = String(!status || status.settled || status.over);
}

/** @param {string} name */
const toggleView = (name) => () => showView(view === name ? "network" : name);
wireControls(player, {
  escape: () => choose(), a: toggleAllPanels, d: toggleView("spacetime"), c: toggleView("chart"),
  ...zoom.keys,
});
wirePartitionDrag(() => (breaker.isAble && zoom.scale === 1 && network ? network.points : null),
  (side) => introduced && breaker.partition(introduced, side));
addEventListener("hashchange", () => {
  wanted = readAddress();
  redraw();
});
wireClass(player);
wireLesson(player, (seat) => {
  choice = { seat, link: null };
  redraw();
});
for (const name of VIEWS) byId(`tab-${name}`).addEventListener("click", () => showView(name));
for (const id of ["party-close", "link-close"]) byId(id).addEventListener("click", () => choose());
byId("network").addEventListener("click", (event) => event.target === event.currentTarget && choose());
new ResizeObserver(redraw).observe(byId("canvas"));

const trace = document.getElementById("trace");
if (trace) player.replay(parse(trace.textContent || ""));
else if (!document.getElementById("lesson-data")) player.connect();
// The replay of a program is for finding out what it did.
if (player.history && !player.history.story.isEmpty) view = "chart";
