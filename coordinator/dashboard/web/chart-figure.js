// Draws a part of the sequence chart. Time runs down the page.
import { arrowText } from "./chart-marks.js";
import { clip, partyName, svg } from "./dom.js";

export const [TOP, ROW] = [44, 20];
const LETTER = 7.3;
/** With more arrows than this in view, they are merged into a few paths, and cannot be clicked. */
const MAX_SEPARATE = 600;
const ARROW_STYLES = ["classical", "quantum", "lost", "damaged", "held"];
/** The rarer kinds of notes get the room first. */
const NOTE_STYLES = ["failure", "record", "end", "print", "measure", "timeout"];

/**
 * @typedef {import("./chart-marks.js").Arrow} Arrow
 * @typedef {import("./chart-marks.js").Note} Note
 * @typedef {{width: number, height: number, top: number, scale: number}} Window The part that is drawn:
 *   `top` is its first place on the axis, and `scale` the pixels for each unit.
 */

export class Figure {
  /** @param {import("./history.js").RunHistory} history @param {Window} view
   * @param {(mark: Arrow | Note) => void} choose */
  constructor({ header, marks }, view, choose) {
    this.header = header;
    this.marks = marks;
    this.view = view;
    this.choose = choose;
    this.left = view.width < 500 ? 62 : 84;
    this.lane = (view.width - this.left) / (header.parties + 0.3);
    /** @type {Element[]} */
    this.shapes = [];
    /** @type {Element[]} */
    this.labels = [];
    /** @type {Set<number>} The cells of a coarse grid that hold a label. */
    this.taken = new Set();
    this.drawRules();
    this.drawSpans();
    this.drawNotes();
    this.drawArrows();
    const paper = svg("rect", { class: "paper", width: view.width, height: view.height });
    this.nodes = [paper, ...this.shapes, ...this.labels];
    this.labels = [];
    this.drawNames();
  }

  /** @param {number} seat */
  x(seat) {
    return this.left + this.lane * (seat + 0.3);
  }

  /** @param {number} place */
  y(place) {
    return TOP + (place - this.view.top) * this.view.scale;
  }

  /** @param {string} name @param {string} d */
  path(name, d) {
    const node = svg("path", { class: name, d });
    this.shapes.push(node);
    return node;
  }

  /** Writes a text, unless another is in its way.
   * @param {string} name @param {string} text @param {Point} at
   * @param {number} anchor The share of the text that lies before `at`. */
  label(name, text, [x, y], anchor) {
    const width = LETTER * [...text].length;
    const left = Math.max(2, Math.min(x - anchor * width, this.view.width - width));
    const cells = [];
    for (let row = Math.floor((y - 6) / 4); row <= (y + 6) / 4; row++) {
      for (let column = Math.floor(left / 8); column <= (left + width) / 8; column++) {
        if (this.taken.has(4096 * row + column)) return null;
        cells.push(4096 * row + column);
      }
    }
    if (y < (name === "name" ? 0 : TOP - 12) || y > this.view.height - 5) return null;
    cells.forEach((cell) => this.taken.add(cell));
    const node = svg("text", { class: name, x: left.toFixed(1), y: y.toFixed(1) }, text);
    this.labels.push(node);
    return node;
  }

  /** @param {string} text @param {number} lanes */
  fitted(text, lanes) {
    return clip(text, Math.floor(Math.max(8, (lanes * this.lane - 20) / LETTER)));
  }

  /** @param {Element | null} node @param {Arrow | Note} mark @param {string} title */
  link(node, mark, title) {
    if (!node) return;
    node.classList.add("mark");
    node.append(svg("title", {}, title));
    node.addEventListener("click", () => this.choose(mark));
  }

  /** The names stay in view, and cover what scrolls beneath them. */
  drawNames() {
    for (let seat = 0; seat < this.header.parties; seat++) {
      const whole = partyName(this.header, seat);
      const name = this.lane < 70 && whole === `party ${seat}` ? String(seat) : this.fitted(whole, 0.8);
      this.label("name", name, [this.x(seat), 14], 0.5)?.setAttribute("data-lane", String(seat));
    }
    this.nodes.push(svg("rect", { class: "paper", width: this.view.width, height: 26 }), ...this.labels);
  }

  drawRules() {
    const { width, height, top, scale } = this.view;
    const seats = Array.from({ length: this.header.parties }, (_, seat) => seat);
    this.path("life", seats.map((seat) => `M${this.x(seat).toFixed(1)} 26V${height}`).join(""));
    for (let tick = this.marks.tickFrom(top, -1); tick && this.y(tick.place) < height;) {
      this.path("rule", `M${this.left} ${this.y(tick.place).toFixed(1)}H${width}`);
      this.label("time", tick.text, [2, this.y(tick.place)], 0);
      tick = this.marks.tickFrom(tick.place + 1.5 * ROW / scale, tick.value);
    }
  }

  drawSpans() {
    const { height } = this.view;
    /** @type {Record<string, string>} */
    const paths = { partition: "", down: "" };
    for (const { seats, from, to, style } of this.marks.spans) {
      const [top, bottom] = [Math.max(0, this.y(from.place)),
        Math.min(height, to ? this.y(to.place) : height)];
      if (top > bottom) continue;
      const half = style === "down" ? 4 : 0.3 * this.lane;
      const box = `h${2 * half}v${Math.max(4, bottom - top)}h${-2 * half}z`;
      for (const seat of seats) paths[style] += `M${this.x(seat) - half} ${top}${box}`;
      if (style === "partition") {
        this.label("failure", "cut off", [this.x(seats[0]) - 6, Math.max(TOP, top + 8)], 1);
      }
    }
    for (const [style, d] of Object.entries(paths)) if (d) this.path(style, d);
  }

  drawNotes() {
    const inView = this.marks.notes.filter(
      ({ at }) => Math.abs(this.y(at.place) / this.view.height - 0.5) < 0.5);
    for (const style of NOTE_STYLES) {
      /** @type {number[]} */
      const lastRows = [];
      let dots = "";
      for (const note of inView) {
        const row = Math.floor(this.y(note.at.place) / 3);
        if (note.style !== style || lastRows[note.line.seat] === row) continue;
        lastRows[note.line.seat] = row;
        const [x, y] = [this.x(note.line.seat), this.y(note.at.place)];
        dots += `M${x.toFixed(1)} ${y.toFixed(1)}h0`;
        this.link(this.label(style, this.fitted(note.text, 1), [x + 8, y], 0), note, note.text);
      }
      if (dots) this.path(`dot ${style}`, dots);
    }
  }

  /** The arrows in view. Of those that would cover each other, one is enough. */
  visibleArrows() {
    /** @type {Record<string, Map<number, number>>} */
    const lastRows = Object.fromEntries(ARROW_STYLES.map((style) => [style, new Map()]));
    // Many links need a coarser grid, or there would still be too many arrows.
    const grid = 3 * Math.ceil(this.header.links.length / 32 || 1);
    return this.marks.arrows.filter(({ line, from, to, style }) => {
      const y = this.y(from.place);
      if (y > this.view.height || this.y(to.place) < 0) return false;
      const [way, row] = [line.from * this.header.parties + line.to, Math.floor(y / grid)];
      return lastRows[style].get(way) !== row && lastRows[style].set(way, row);
    });
  }

  drawArrows() {
    const arrows = this.visibleArrows();
    /** @type {Map<string, string>} */
    const merged = new Map();
    for (const arrow of arrows) {
      const { line, from, to, style, arrives } = arrow;
      const [x, y] = [this.x(line.from), this.y(from.place)];
      const share = style === "lost" || !arrives ? 0.6 : 1;
      const [dx, dy] = [share * (this.x(line.to) - x), share * (this.y(to.place) - y)];
      const d = `M${x.toFixed(1)} ${y.toFixed(1)}l${dx.toFixed(1)} ${dy.toFixed(1)}`;
      if (arrows.length > MAX_SEPARATE) {
        merged.set(style, (merged.get(style) ?? "") + d);
        continue;
      }
      const end = `${(x + dx).toFixed(1)} ${(y + dy).toFixed(1)}`;
      const [a, b] = [2.75, -2.75].map((turn) => [Math.cos, Math.sin]
        .map((part) => (8 * part(Math.atan2(dy, dx) + turn)).toFixed(1)).join(" "));
      const tip = style === "lost" ? "m-4-4l8 8m0-8l-8 8" : arrives
        ? `m${a}L${end}l${b}` : "m-2-6v12m4 0v-12";
      const whole = arrowText(this.header, line);
      this.path(`flight ${style}`, d);
      this.path(`tip ${style}`, `M${end}${tip}`);
      const fate = ["classical", "quantum"].includes(style) ? "" : ` (${style})`;
      this.link(this.path("reach", d), arrow, whole + fate);
      const [text, near] = [this.fitted(whole, 0.9) + fate, Math.min(0.5, this.lane / 2 / Math.abs(dx))];
      for (const t of [near, 1 - near, 0.5, near / 2, 1 - near / 2]) {
        const label = this.label(style, text, [x + t * dx, y + t * dy - 8], 0.5);
        this.link(label, arrow, whole);
        if (label) break;
      }
    }
    for (const [style, d] of merged) this.path(`flight merged ${style}`, d);
  }
}
