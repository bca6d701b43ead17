// The sequence chart's view: it zooms along the time axis, follows the cursor, and saves itself.
import { Figure, ROW, TOP } from "./chart-figure.js";
import { byId, svg } from "./dom.js";
import { download } from "./download.js";

const STEP = 1.6;
/** A pointer that moves fewer pixels than this is a click. */
const SLACK = 5;
/** The most pixels between two instants of one time: in the whole chart, and when it is zoomed. */
const [FITTED_ROW, MAX_ROW] = [2.2 * ROW, 400 * ROW];

/** @typedef {import("./history.js").RunHistory} RunHistory */

export class Chart {
  /** @param {Focus} focus @param {(seat: number) => void} chooseSeat */
  constructor(focus, chooseSeat) {
    this.focus = focus;
    this.root = byId("chart");
    /** @type {{top: number, scale: number} | null} Null while the whole run is shown. */
    this.zoomed = null;
    /** @type {{history: RunHistory, scene: Scene, width: number, height: number} | null} */
    this.shown = null;
    this.cursorPlace = -1;
    this.request = 0;
    /** @type {Map<number, number>} The height of each pointer that is down. */
    this.pointers = new Map();
    this.dragged = false;
    this.root.addEventListener("wheel", (event) => this.turn(event), { passive: false });
    this.root.addEventListener("pointerdown", (event) => {
      if (event.isPrimary) this.pointers.clear();
      if (!event.button) this.pointers.set(event.pointerId, this.heightOf(event));
      this.dragged = false;
    });
    addEventListener("pointermove", (event) => this.drag(event));
    for (const type of /** @type {const} */ (["pointerup", "pointercancel"])) {
      addEventListener(type, (event) => this.pointers.delete(event.pointerId));
    }
    this.root.addEventListener("click", (event) => {
      const lane = event.target instanceof SVGElement && event.target.dataset.lane;
      if (this.dragged) event.stopImmediatePropagation();
      else if (lane) chooseSeat(Number(lane));
    }, true);
    byId("chart-in").addEventListener("click", () => this.zoomAtCursor(STEP));
    byId("chart-out").addEventListener("click", () => this.zoomAtCursor(1 / STEP));
    byId("chart-fit").addEventListener("click", () => this.zoomAtCursor(0));
    byId("chart-save").addEventListener("click", () => this.save());
  }

  /** @param {MouseEvent} event */
  heightOf({ clientY }) {
    return clientY - this.root.getBoundingClientRect().top;
  }

  /** The window that holds the whole run. */
  get whole() {
    if (!this.shown) return { top: 0, scale: 1 };
    const { history: { marks }, height } = this.shown;
    return { top: 0, scale: Math.min(FITTED_ROW / marks.pad, Math.max(1, height - TOP - ROW) / marks.end) };
  }

  /** Zooms by `factor`, and moves what is at the height `from` to `to`.
   * @param {number} factor @param {number} from @param {number} to */
  zoom(factor, from, to = from) {
    if (!this.shown) return;
    const { history: { marks }, height } = this.shown;
    const { top, scale: before } = this.zoomed ?? this.whole;
    const scale = Math.min(before * factor, MAX_ROW / marks.pad);
    const wanted = top + (from - TOP) / before - (to - TOP) / scale;
    const lowest = Math.max(0, marks.end - (height - TOP - ROW) / scale);
    this.zoomed = scale > 1.001 * this.whole.scale
      ? { top: Math.max(0, Math.min(lowest, wanted)), scale } : null;
    // The rest of the page stays as it is, which keeps a large run smooth.
    cancelAnimationFrame(this.request);
    this.request = requestAnimationFrame(() => this.draw());
  }

  /** Zooms around the cursor if that is in view, and otherwise around the middle.
   * @param {number} factor */
  zoomAtCursor(factor) {
    const { top, scale } = this.zoomed ?? this.whole;
    const [y, height] = [TOP + (this.cursorPlace - top) * scale, this.shown?.height ?? 0];
    this.zoom(factor, y > 0 && y < height ? y : height / 2, height / 2);
  }

  /** @param {WheelEvent} event */
  turn(event) {
    // If the page itself can scroll, the wheel scrolls the page unless Ctrl is held.
    if (document.documentElement.scrollHeight > innerHeight + 1 && !event.ctrlKey) return;
    event.preventDefault();
    this.zoom(STEP ** (-event.deltaY * (event.deltaMode ? 30 : 1) / 120), this.heightOf(event));
  }

  /** @param {PointerEvent} event */
  drag(event) {
    const from = this.pointers.get(event.pointerId);
    if (from === undefined) return;
    const to = this.heightOf(event);
    if (!this.dragged && Math.abs(to - from) < SLACK) return;
    this.dragged = true;
    // Drawing replaces the node under the finger.
    for (const id of this.pointers.keys()) this.root.setPointerCapture(id);
    this.pointers.set(event.pointerId, to);
    const [, held] = [...this.pointers].find(([id]) => id !== event.pointerId) ?? [];
    if (held === undefined) this.zoom(1, from, to);
    else this.zoom((Math.abs(to - held) + ROW) / (Math.abs(from - held) + ROW), held);
  }

  /** Where the cursor is on the axis.
   * @param {RunHistory} history @param {Scene} scene */
  placeOf({ marks }, { cursor, emulated, report }) {
    const { call } = this.focus;
    if (!call) return report ? marks.end : marks.placeOf(emulated, cursor.round, 0);
    const own = call.op === "send"
      ? marks.arrows.find(({ line }) => line.round === call.round && line.from === call.seat)?.from
      : marks.notes.find(({ line }) => line === call)?.at;
    return own?.place ?? marks.placeOf(call.emulated_s, call.round - 1, 0);
  }

  /** @param {RunHistory} history @param {Scene} scene @param {number} width @param {number} height */
  show(history, scene, width, height) {
    if (history !== this.shown?.history) this.zoomed = null;
    this.shown = { history, scene, width, height };
    history.marks.layOut();
    const place = this.placeOf(history, scene);
    if (place !== this.cursorPlace && this.zoomed) {
      const y = TOP + (place - this.zoomed.top) * this.zoomed.scale;
      if (y < TOP || y > height - ROW) this.zoom(1, y, height / 2);
    }
    this.cursorPlace = place;
    this.draw();
  }

  draw() {
    if (!this.shown) return;
    const { history, width, height } = this.shown;
    history.marks.layOut();
    const figure = new Figure(history, { ...(this.zoomed ?? this.whole), width, height }, ({ line }) => {
      const sent = "port" in line && "from" in line && history.story.inRound(line.from, line.round)
        .find(({ op, port }) => op === "send" && port === line.port);
      if ("op" in line) this.focus.goTo(line);
      else if (sent) this.focus.goTo(sent);
      else if ("from" in line) this.focus.goToRound(line.round, line.from);
      else this.focus.goToRound(line.round, line.seat);
    });
    const [paper, ...rest] = figure.nodes;
    const cursor = svg("rect", { class: "now", y: figure.y(this.cursorPlace) - ROW / 2, width, height: ROW });
    this.root.setAttribute("viewBox", `0 0 ${width} ${height}`);
    this.root.classList.toggle("zoomed", this.zoomed !== null);
    this.root.replaceChildren(paper, cursor, ...rest);
  }

  /** Downloads what is in view, in the light colours. */
  save() {
    if (!this.shown) return;
    const { history, width, height } = this.shown;
    const { nodes } = new Figure(history, { ...(this.zoomed ?? this.whole), width, height }, () => {});
    const rules = [...document.styleSheets].flatMap((sheet) => [...sheet.cssRules])
      .map(({ cssText }) => cssText).filter((text) => text.startsWith(".qle-chart"));
    const figure = svg("svg", { class: "qle-chart", width, height, viewBox: `0 0 ${width} ${height}` },
      ...nodes.filter((node) => !node.classList.contains("reach")));
    // The page's policy refuses a style element, even one that is never shown.
    const style = `<style>${rules.join("\n")}</style>`;
    const text = new XMLSerializer().serializeToString(figure).replace(">", `>${style}`);
    download("chart.svg", "image/svg+xml", text.replace(/[\ufffe\uffff]/g, "\ufffd"));
  }
}
