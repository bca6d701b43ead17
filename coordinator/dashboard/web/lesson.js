// The lesson's panel: the pages of docs/classroom.md, with Next and Back.

import { request } from "./api.js";
import { byId, html, input, setText } from "./dom.js";
import { LessonRun, roomOf } from "./lesson-run.js";

/**
 * @typedef {import("./player.js").Player} Player
 * @typedef {{kind: "text" | "live" | "offline" | "question" | "answer", text: string}} Paragraph
 * @typedef {import("./lesson-run.js").Moment & {paragraphs: Paragraph[]}} Page
 * @typedef {{title: string, pages: Page[]}} Chapter
 * @typedef {{chapters: Chapter[], replays?: Record<string, any[]>, error?: string}} Contents
 */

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

/** @param {Record<string, string>} attributes @param {string} text @param {() => void} act */
function button(attributes, text, act) {
  const node = html("button", attributes, text);
  node.addEventListener("click", act);
  return node;
}

class Lesson {
  /** @param {Player} player @param {Contents} contents */
  constructor(player, { chapters, replays }) {
    this.chapters = chapters;
    this.pages = chapters.flatMap(({ pages }) => pages);
    this.run = new LessonRun(player, replays);
    // The address keeps the place across a reload.
    const kept = Number(location.hash.replace("#lesson-", "")) - 1;
    this.index = this.pages[kept] ? kept : 0;
    this.turning = new AbortController();
    this.arrived = Promise.resolve();
    const numbers = chapters.map(({ title, pages }, i) => button(
      { title, "aria-label": `Chapter ${i + 1}: ${title}` }, String(i + 1),
      () => this.turnTo(this.pages.indexOf(pages[0]))));
    this.panel = html("section", { id: "lesson", class: "card", "aria-label": "Lesson", hidden: "" },
      html("div", { id: "lesson-chapters", class: "joined" }, ...numbers),
      html("h2", { id: "lesson-title" }),
      html("div", { id: "lesson-text", class: "scroll", "aria-live": "polite" }),
      html("p", { id: "lesson-trouble", role: "alert" }),
      button({ id: "lesson-insist", hidden: "" }, "Show this scene", () => this.turnTo(this.index, true)),
      html("div", { id: "lesson-turn" },
        button({ id: "lesson-back", title: "PageUp" }, "Back", () => this.turn(-1)),
        html("span", { id: "lesson-place", class: "muted" }),
        button({ id: "lesson-next", class: "primary", title: "PageDown" }, "Next", () => this.turn(1))));
    document.querySelector("main")?.before(this.panel);
  }

  /** @param {boolean} open */
  setOpen(open) {
    this.panel.hidden = !open;
    document.body.classList.toggle("with-lesson", open);
    byId("lesson-toggle").setAttribute("aria-pressed", String(open));
    if (open) this.turnTo(this.index);
    else this.turning.abort();
  }

  /** @param {number} by */
  turn(by) {
    if (this.panel.hidden) this.setOpen(true);
    else if (this.pages[this.index + by]) this.turnTo(this.index + by);
  }

  /** The text turns at once. The run follows, and skips the pages that were clicked past.
   * @param {number} index @param {boolean} insist Even if that ends the class's election. */
  turnTo(index, insist = false) {
    const page = this.pages[index];
    this.index = index;
    history.replaceState(null, "", `#lesson-${index + 1}`);
    this.write(page);
    this.complain("");
    this.turning.abort();
    this.turning = new AbortController();
    const { signal } = this.turning;
    this.panel.dataset.ready = "false";
    this.arrived = this.arrived.then(async () => {
      if (signal.aborted) return;
      if (insist || !this.run.wouldInterrupt(page)) await this.run.show(page, signal);
      else this.complain("The class’s election is still on. Showing this scene ends it.");
    }).catch((error) => {
      if (!signal.aborted) this.complain(`This scene cannot be shown. ${error.message}`);
    }).then(() => {
      // For scripts that drive the page.
      if (!signal.aborted) this.panel.dataset.ready = "true";
    });
  }

  /** @param {string} text */
  complain(text) {
    setText(byId("lesson-trouble"), text);
    byId("lesson-insist").hidden = !text;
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
    const other = this.run.replays ? "live" : "offline";
    const paragraphs = page.paragraphs.filter(({ kind }) => kind !== other);
    byId("lesson-text").replaceChildren(...paragraphs.map(paragraphNode));
    byId("lesson-text").scrollTop = 0;
    input("lesson-back").disabled = this.index === 0;
    input("lesson-next").disabled = this.index === this.pages.length - 1;
  }
}

/** @type {Promise<Lesson> | null} */
let loading = null;

/** Fetches the lesson when it is first wanted.
 * @param {Player} player @param {(lesson: Lesson) => void} act */
function withLesson(player, act) {
  const embedded = document.getElementById("lesson-data");
  const load = async () => {
    /** @type {Contents} */
    const contents = embedded ? JSON.parse(embedded.textContent || "") : await request("lesson");
    if (contents.error) throw new Error(contents.error);
    return new Lesson(player, contents);
  };
  loading = loading || load();
  loading.then(act, (error) => {
    loading = null;
    player.refused(`The lesson cannot be opened. ${error.message}`);
  });
}

/** @param {Player} player */
export function wireLesson(player) {
  const toggle = button({ id: "lesson-toggle", title: "PageDown", "aria-pressed": "false" }, "Lesson",
    () => withLesson(player, (lesson) => lesson.setOpen(Boolean(lesson.panel.hidden))));
  toggle.hidden = !document.getElementById("lesson-data");
  document.querySelector("header nav")?.prepend(toggle);
  document.addEventListener("keydown", (event) => {
    const by = event.key === "PageDown" ? 1 : event.key === "PageUp" ? -1 : 0;
    if (!by || toggle.hidden || event.ctrlKey || event.metaKey || event.altKey) return;
    if (document.querySelector("#again-dialog[open], #help-dialog[open]")) return;
    event.preventDefault();
    withLesson(player, (lesson) => lesson.turn(by));
  });
  if (!toggle.hidden) toggle.click();
}

/** @param {Player} player */
export function showLesson(player) {
  if (player.status) byId("lesson-toggle").hidden = !roomOf(player.status);
}
