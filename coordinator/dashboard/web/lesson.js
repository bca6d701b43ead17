// The lesson's panel: the pages of docs/class.md, with Next and Back.

import { request } from "./api.js";
import { votesButton } from "./class-votes.js";
import { button, refill } from "./class-widgets.js";
import { byId, html, input, setText } from "./dom.js";
import { FIGURES } from "./gate-figures.js";
import { Progress } from "./lesson-progress.js";
import { LessonRun, nextFrame, roomOf } from "./lesson-run.js";
import { Votes } from "./lesson-votes.js";

/**
 * @typedef {import("./player.js").Player} Player
 * @typedef {{kind: "text" | "live" | "offline" | "question" | "answer", text: string}} Paragraph
 * @typedef {{paragraphs: Paragraph[], show: string[],
 *   question: import("./lesson-votes.js").Question | null}} Text
 * @typedef {import("./lesson-run.js").Moment & Text} Page
 * @typedef {{title: string, pages: Page[]}} Chapter
 * @typedef {{chapters: Chapter[], replays?: Record<string, any[]>, error?: string}} Contents
 * @typedef {(seat: number | null) => void} ChooseParty
 */

/** If the run takes longer than this to reach a page, the lesson shows the network and the progress. */
const SLOW_TURN_MS = 400;

/** @type {Record<string, string>} */
const HEADINGS = { question: "Question", answer: "Answer" };

/** Markdown's bold and italics.
 * @param {string} text */
function inline(text) {
  return text.split(/(\*\*.+?\*\*|\*.+?\*)/).map((part, i) => {
    if (i % 2 === 0) return part;
    return part.startsWith("**") ? html("b", {}, part.slice(2, -2)) : html("i", {}, part.slice(1, -1));
  });
}

/** @param {Paragraph} paragraph */
function paragraphNode({ kind, text }) {
  const heading = HEADINGS[kind] ? [html("strong", {}, HEADINGS[kind])] : [];
  return html("p", { "data-kind": kind }, ...heading, ...inline(text));
}

/** The chapters without the paragraphs of this kind, and without the pages that had no others.
 * @param {Chapter[]} chapters @param {string} unwanted @returns {Chapter[]} */
const without = (chapters, unwanted) => chapters.map(({ title, pages }) => ({
  title,
  pages: pages
    .map((page) => ({ ...page, paragraphs: page.paragraphs.filter(({ kind }) => kind !== unwanted) }))
    .filter(({ paragraphs }) => paragraphs.length),
}));

/** @param {Page} page */
const answers = (page) => page.paragraphs.some(({ kind }) => kind === "answer");

/** @param {Page} page */
const asks = (page) => page.question !== null && !answers(page);

class Lesson {
  /** @param {Player} player @param {Contents} contents @param {ChooseParty} chooseParty */
  constructor(player, { chapters, replays }, chooseParty) {
    this.player = player;
    this.chapters = without(chapters, replays ? "live" : "offline");
    this.pages = this.chapters.flatMap(({ pages }) => pages);
    this.run = new LessonRun(player, replays, chooseParty);
    this.votes = new Votes(player.changed);
    // The URL keeps the current page across a reload.
    const kept = Number(location.hash.replace("#lesson-", "")) - 1;
    this.index = this.pages[kept] ? kept : 0;
    /** On a page that stops after each phase, the phase that it shows. */
    this.phase = 1;
    this.showsAll = false;
    /** The panels of the last page that the run has reached, and that run's number of parties. */
    this.reached = { panels: ["network"], parties: 0 };
    this.isSlow = false;
    this.slowTimer = 0;
    this.progress = new Progress();
    this.turning = new AbortController();
    this.arrived = Promise.resolve();
    const numbers = this.chapters.map(({ title, pages }, i) => button(
      { title, "aria-label": `Chapter ${i + 1}: ${title}` }, String(i + 1),
      () => this.turnTo(this.pages.indexOf(pages[0]))));
    this.panel = html("section", { id: "lesson", class: "card", "aria-label": "Lesson", hidden: "" },
      html("div", { id: "lesson-chapters", class: "joined" }, ...numbers),
      html("h2", { id: "lesson-title" }),
      html("div", { id: "lesson-text", class: "scroll", "aria-live": "polite" }),
      this.progress.node,
      html("div", { id: "lesson-choices" }),
      html("div", { id: "lesson-result" }),
      votesButton("lesson-votes", player),
      html("p", { id: "lesson-trouble", role: "alert" }),
      button({ id: "lesson-insist", hidden: "" }, "Show this scene", () => this.turnTo(this.index, true)),
      html("div", { id: "lesson-turn" },
        button({ id: "lesson-back", title: "PageUp" }, "Back", () => this.turn(-1)),
        html("span", { id: "lesson-place", class: "muted" }),
        button({ id: "lesson-skip" }, "Skip", () => this.skip()),
        button({ id: "lesson-next", class: "primary", title: "PageDown" }, "Next", () => this.turn(1))));
    document.querySelector("main")?.before(this.panel);
    byId("lesson-toggle").after(button({ id: "lesson-all", title: "A" }, "All panels", () => {
      this.showsAll = !this.showsAll;
      player.changed();
    }));
  }

  get page() {
    return this.pages[this.index];
  }

  get isReady() {
    return this.panel.dataset.ready === "true";
  }

  /** Whether Next must wait for the run, so that the class does not miss a result of its election. */
  get mustWait() {
    return this.page.class === "election" && !this.isReady;
  }

  /** Whether Next stays on this page, and shows one more phase. */
  get hasPhaseToShow() {
    return this.page.until === "phase" && this.isReady && this.run.hasPhaseToShow();
  }

  /** @param {boolean} open */
  setOpen(open) {
    this.panel.hidden = !open;
    document.body.classList.toggle("with-lesson", open);
    byId("lesson-toggle").setAttribute("aria-pressed", String(open));
    if (open) this.turnTo(this.index);
    else this.queue(() => this.notifyPhones(null, false));
  }

  /** @param {number} by */
  turn(by) {
    if (this.panel.hidden) this.setOpen(true);
    else if (by > 0 && this.mustWait) return;
    else if (by > 0 && this.hasPhaseToShow) this.turnTo(this.index, false, this.phase + 1);
    else if (this.pages[this.index + by]) this.turnTo(this.index + by);
  }

  /** Turns the page without a vote, or without a stop at each phase that is left. */
  skip() {
    if (this.page.question) this.votes.skipped.add(this.page.question.id);
    this.turnTo(this.index + 1);
  }

  /** Turns to a page. A question appears at once, and other text when the run has reached the page's
   * moment. The run skips the pages that were clicked past.
   * @param {number} index
   * @param {boolean} insist Whether to turn even if that ends the class's election.
   * @param {number} phase */
  turnTo(index, insist = false, phase = 1) {
    Object.assign(this, { index, phase });
    const { page } = this;
    history.replaceState(null, "", `#lesson-${index + 1}`);
    if (page.question && asks(page)) this.votes.skipped.delete(page.question.id);
    this.write(page);
    this.complain("");
    // A recap would be empty in a run that has only just begun.
    if (this.reached.panels.includes("recap") && !page.show.includes("recap")) this.showNetwork();
    this.queue(async (signal) => {
      if (!insist && this.run.wouldInterrupt(page)) {
        this.complain("The class’s election is still on. Showing this scene ends it.");
        return;
      }
      await this.notifyPhones(asks(page) ? page : null, false);
      await this.run.show(page, phase, signal);
      if (answers(page) && !signal.aborted) await this.notifyPhones(page, true);
      if (signal.aborted) return;
      clearTimeout(this.slowTimer);
      this.reached = { panels: page.show, parties: this.player.history?.header.parties ?? 0 };
      this.player.changed();
      await nextFrame();
    });
  }

  /** Shows the network, which suits every moment of every run, in place of a page's panels. */
  showNetwork() {
    this.reached = { panels: ["network"], parties: 0 };
  }

  /** Abandons the work that is under way, and then runs `work`.
   * @param {(signal: AbortSignal) => Promise<void>} work */
  queue(work) {
    this.turning.abort();
    this.turning = new AbortController();
    const { signal } = this.turning;
    this.panel.dataset.ready = "false";
    this.player.changed();
    clearTimeout(this.slowTimer);
    this.slowTimer = setTimeout(() => {
      this.isSlow = true;
      this.showNetwork();
      this.player.changed();
    }, SLOW_TURN_MS);
    this.arrived = this.arrived.then(() => (signal.aborted ? undefined : work(signal))).catch((error) => {
      if (!signal.aborted) this.complain(`This scene cannot be shown. ${error.message}`);
    }).then(() => {
      if (signal.aborted) return;
      clearTimeout(this.slowTimer);
      this.isSlow = false;
      this.panel.dataset.ready = "true";
      this.draw();
    });
  }

  /** Puts this page's question on the phones, or takes the last one away.
   * @param {Page | null} page @param {boolean} settled */
  async notifyPhones(page, settled) {
    if (this.run.replays) return;
    const id = page?.question && !this.votes.skipped.has(page.question.id) ? page.question.id : null;
    const { version } = await request("class/question", { id, settled });
    await this.run.until((status) => status.version >= version);
  }

  /** @param {string} text */
  complain(text) {
    setText(byId("lesson-trouble"), text);
    byId("lesson-insist").hidden = !text;
    if (text) this.showNetwork();
  }

  /** @param {Page} page */
  write(page) {
    const chapter = this.chapters.findIndex(({ pages }) => pages.includes(page));
    const { title, pages } = this.chapters[chapter];
    [...byId("lesson-chapters").children].forEach((node, i) => {
      node.setAttribute("aria-pressed", String(i === chapter));
    });
    setText(byId("lesson-title"), title);
    setText(byId("lesson-place"), `${pages.indexOf(page) + 1} of ${pages.length}`);
    byId("lesson-text").replaceChildren(...page.paragraphs.map(paragraphNode));
    byId("lesson-text").scrollTop = 0;
    input("lesson-back").disabled = this.index === 0;
  }

  /** Chooses the panels, and draws all that depends on the run or the room. */
  draw() {
    const { page, player } = this;
    const isOpen = !this.panel.hidden;
    const room = roomOf(player.status);
    const panels = isOpen ? this.reached.panels : [];
    document.body.dataset.show = panels.join(" ");
    document.body.classList.toggle("focused", isOpen && !this.showsAll);
    byId("lesson-all").hidden = !isOpen;
    byId("lesson-all").setAttribute("aria-pressed", String(this.showsAll));
    const figure = FIGURES.get(panels[0]);
    const node = byId("figure-panel");
    const { parties } = this.reached;
    node.hidden = !figure;
    if (figure) refill(node, [panels, parties], () => figure(parties));
    this.progress.node.hidden = !this.isSlow;
    const header = room?.scene === page.scene ? player.history?.header : null;
    if (this.isSlow) this.progress.show(page, this.phase, header ?? null, player.cursor.round);
    byId("lesson-choices").hidden = !asks(page);
    if (page.question && asks(page)) this.votes.showOpen(byId("lesson-choices"), page.question, room);
    this.votes.showSettled(byId("lesson-result"), answers(page) ? page.question : null, room);
    const crashes = this.pages[this.index + 1]?.until === "alarm";
    setText(byId("lesson-next"), this.hasPhaseToShow ? "Next phase" : crashes ? "Crash" : "Next");
    const isLast = this.index === this.pages.length - 1;
    input("lesson-next").disabled = isLast || this.mustWait;
    byId("lesson-skip").hidden = this.mustWait || (!asks(page) && !this.hasPhaseToShow);
    byId("lesson-votes").hidden = !isLast || !room?.voted;
  }
}

/** @type {Promise<Lesson> | null} */
let loading = null;
/** @type {Lesson | null} */
let loaded = null;

/** @param {Player} player @param {ChooseParty} chooseParty */
export function wireLesson(player, chooseParty) {
  const embedded = document.getElementById("lesson-data");
  const load = async () => {
    /** @type {Contents} */
    const contents = embedded ? JSON.parse(embedded.textContent || "") : await request("lesson");
    if (contents.error) throw new Error(contents.error);
    loaded = new Lesson(player, contents, chooseParty);
    return loaded;
  };
  /** Fetches the lesson when it is first wanted.
   * @param {(lesson: Lesson) => void} act */
  const withLesson = (act) => {
    loading = loading || load();
    loading.then(act, (error) => {
      loading = null;
      player.refused(`The lesson cannot be opened. ${error.message}`);
    });
  };
  const toggle = button({ id: "lesson-toggle", title: "PageDown", "aria-pressed": "false" }, "Lesson",
    () => withLesson((lesson) => lesson.setOpen(Boolean(lesson.panel.hidden))));
  toggle.hidden = !embedded;
  document.querySelector("header nav")?.prepend(toggle);
  document.addEventListener("keydown", (event) => {
    const by = event.key === "PageDown" ? 1 : event.key === "PageUp" ? -1 : 0;
    if (!by || toggle.hidden || event.ctrlKey || event.metaKey || event.altKey) return;
    if (document.querySelector("#again-dialog[open], #help-dialog[open]")) return;
    event.preventDefault();
    withLesson((lesson) => lesson.turn(by));
  });
  if (embedded) toggle.click();
}

/** Shows all panels, or only the one that the lesson's text speaks of. */
export function toggleAllPanels() {
  if (loaded && !loaded.panel.hidden) byId("lesson-all").click();
}

/** @param {Player} player */
export function showLesson(player) {
  if (player.status) byId("lesson-toggle").hidden = !roomOf(player.status);
  loaded?.draw();
}
