// A student's phone: it joins a class, and keeps its seat. Nothing here needs a secure context.

import { byId, count, input, setText } from "./dom.js";
import { follow, Refusal, request } from "./phone-api.js";
import { showParty } from "./phone-party.js";
import { showQuestion } from "./phone-question.js";

/**
 * @typedef {object} PhoneView
 * @property {string} version
 * @property {string} nickname
 * @property {number} wins
 * @property {"waiting" | "next" | "running" | "over"} stage
 * @property {import("./phone-party.js").Party | null} party
 * @property {import("./phone-question.js").Question | null} question
 */

/** After so many failed polls in a row, the class is more likely gone than the network. */
const FAILURES_UNTIL_GONE = 6;

const UNREACHABLE = "The class does not answer. It may be over, or this phone is on another network.";
const UNKNOWN = "You are no longer in this class: the teacher removed you, or started another.";

let key = "";

/** @param {string} code */
const slot = (code) => `qle-class-${code}`;

/** Runs `use` on the local storage. If storage is forbidden, the seat lasts only as long as the
 * page.
 * @template T @param {(storage: Storage) => T} use */
function stored(use) {
  try {
    return use(localStorage);
  } catch {
    return null;
  }
}

/** @param {"join" | "waiting" | "party" | null} wanted */
function showScreen(wanted) {
  for (const id of ["join", "waiting", "party"]) byId(id).hidden = id !== wanted;
}

/** @param {string} title @param {string} story */
function showWaiting(title, story) {
  setText(byId("waiting-title"), title);
  setText(byId("waiting-story"), story);
  showScreen("waiting");
}

/** @param {PhoneView} view */
function show({ nickname, wins, stage, party, question }) {
  setText(byId("notice"), "");
  setText(byId("nickname"), nickname);
  setText(byId("wins"), wins ? count(wins, "win") : "");
  document.body.dataset.stage = stage;
  // An open question has the screen to itself. A settled one leaves room for the party.
  const shown = question?.right === null ? null : party;
  showQuestion(question, vote);
  byId("question").classList.toggle("brief", Boolean(shown));
  showParty(shown);
  if (shown) showScreen("party");
  else if (question) showScreen(null);
  else if (stage === "next") showWaiting("You are in the next election", "This one began without you.");
  else showWaiting("You are in", "Watch the projector. Questions and your own party will appear here.");
}

/** Shows a notice about failed polls. A single failure is ignored, since waking the phone causes
 * one.
 * @param {number} failures */
function complain(failures) {
  if (failures < 2) return;
  setText(byId("notice"), failures < FAILURES_UNTIL_GONE
    ? "Reconnecting… Your seat is kept." : `${UNREACHABLE} This page keeps trying.`);
}

/** @param {string} reason */
function askToJoin(reason) {
  for (const id of ["notice", "nickname", "wins"]) setText(byId(id), "");
  setText(byId("refusal"), reason);
  document.body.dataset.stage = "join";
  showQuestion(null, vote);
  showParty(null);
  showScreen("join");
}

/** @param {string} code @param {string} given */
async function sit(code, given) {
  key = given;
  showWaiting("Finding your seat…", "");
  await follow(key, show, complain);
  // Another tab may have joined again since.
  stored((storage) => storage.getItem(slot(code)) === given && storage.removeItem(slot(code)));
  byId("code-field").hidden = false;
  askToJoin(UNKNOWN);
}

const typedCode = () => input("code").value.replace(/\s/g, "").toUpperCase();

/** @param {unknown} error */
function showRefusal(error) {
  const text = error instanceof Refusal ? error.message : UNREACHABLE;
  setText(byId("refusal"), text[0].toUpperCase() + text.slice(1));
  if (error instanceof Refusal && error.status === 403) byId("code-field").hidden = false;
}

async function showLaptopLine() {
  setText(byId("refusal"), "");
  try {
    setText(byId("laptop-line"), (await request("laptop", "", { code: typedCode() })).line);
    byId("laptop-help").hidden = false;
  } catch (error) {
    showRefusal(error);
  }
}

/** @param {Event} event */
async function join(event) {
  event.preventDefault();
  const code = typedCode();
  input("enter").disabled = true;
  setText(byId("refusal"), "");
  try {
    const given = stored((storage) => storage.getItem(slot(code)))
      || (await request("join", "", { code, nickname: input("name").value.trim() })).key;
    stored((storage) => storage.setItem(slot(code), given));
    // A reload then finds the key, even if the code was typed.
    history.replaceState(null, "", `/${encodeURIComponent(code)}`);
    sit(code, given);
  } catch (error) {
    showRefusal(error);
  }
  input("enter").disabled = false;
}

async function measure() {
  input("measure").disabled = true;
  // A press that comes too late changes nothing, and the poll reports a lost connection.
  await request("measure", key, {}).catch(() => {});
  input("measure").disabled = false;
}

/** Sends a vote. The next poll returns the result.
 * @param {string} question @param {number} choice */
async function vote(question, choice) {
  await request("vote", key, { question, choice }).catch((error) => {
    if (!(error instanceof Refusal)) setText(byId("notice"), "Your vote has not arrived. Try again.");
  });
}

function begin() {
  const [, typed = ""] = location.pathname.match(/^\/(\w+)\/?$/) || [];
  const code = typed.toUpperCase();
  input("code").value = code;
  byId("code-field").hidden = Boolean(code);
  byId("join").addEventListener("submit", join);
  byId("laptop").addEventListener("click", showLaptopLine);
  byId("measure").addEventListener("click", measure);
  const kept = stored((storage) => storage.getItem(slot(code)));
  if (kept) sit(code, kept);
  else askToJoin("");
}

begin();
