// Zoom and pan of the network, by mouse, touch and keys.

import { byId, input } from "./dom.js";
import { distance } from "./layout.js";

const [MAX_SCALE, STEP] = [12, 1.5];

/** A pointer that moves fewer pixels than this is a click. */
const SLACK = 5;

export class Zoom {
  /** @param {() => void} changed */
  constructor(changed) {
    this.changed = changed;
    this.scale = 1;
    /** @type {Point} The top left corner of what is seen, as fractions of the drawing. */
    this.corner = [0, 0];
    /** @type {Map<number, Point>} */
    this.pointers = new Map();
    this.dragged = false;
    const root = byId("network");
    root.addEventListener("wheel", (event) => this.turn(event), { passive: false });
    root.addEventListener("pointerdown", (event) => {
      if (event.button) return;
      if (event.isPrimary) this.pointers.clear();
      this.pointers.set(event.pointerId, [event.clientX, event.clientY]);
      this.dragged = false;
    });
    addEventListener("pointermove", (event) => this.drag(event));
    addEventListener("pointerup", (event) => this.pointers.delete(event.pointerId));
    addEventListener("pointercancel", (event) => this.pointers.delete(event.pointerId));
    root.addEventListener("click", (event) => this.dragged && event.stopImmediatePropagation(), true);
    byId("zoom-in").addEventListener("click", () => this.zoom(STEP));
    byId("zoom-out").addEventListener("click", () => this.zoom(1 / STEP));
    byId("zoom-fit").addEventListener("click", () => this.zoom(0));
  }

  /** @returns {Record<string, () => void>} */
  get keys() {
    return {
      "shift+arrowleft": () => this.pan([0.2, 0]),
      "shift+arrowright": () => this.pan([-0.2, 0]),
      "shift+arrowup": () => this.pan([0, 0.2]),
      "shift+arrowdown": () => this.pan([0, -0.2]),
    };
  }

  /** @param {Point} point In the window. @returns {Point} As fractions of the canvas. */
  shares([x, y]) {
    const { left, top, width, height } = byId("canvas").getBoundingClientRect();
    return [(x - left) / width, (y - top) / height];
  }

  /** Zooms by `factor`, and moves the point at `from` to `to`.
   * @param {number} factor @param {Point} from @param {Point} to */
  zoom(factor, from = [0.5, 0.5], to = from) {
    const scale = this.scale * factor < 1.001 ? 1 : Math.min(MAX_SCALE, this.scale * factor);
    const [x, y] = [0, 1].map((axis) => this.corner[axis] + from[axis] / this.scale - to[axis] / scale)
      .map((share) => Math.max(0, Math.min(1 - 1 / scale, share)));
    this.scale = scale;
    this.corner = [x, y];
    this.changed();
  }

  /** @param {Point} by */
  pan(by) {
    this.zoom(1, [0, 0], by);
  }

  /** @param {WheelEvent} event */
  turn(event) {
    // If the page itself can scroll, the wheel scrolls the page unless Ctrl is held.
    if (document.documentElement.scrollHeight > innerHeight + 1 && !event.ctrlKey) return;
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
    this.zoom(STEP ** (-pixels / 120), this.shares([event.clientX, event.clientY]));
  }

  /** @param {PointerEvent} event */
  drag({ pointerId, clientX, clientY }) {
    const from = this.pointers.get(pointerId);
    /** @type {Point} */
    const to = [clientX, clientY];
    if (!from || (!this.dragged && distance(from, to) < SLACK)) return;
    this.dragged = true;
    // Zooming replaces the node under the finger.
    for (const id of this.pointers.keys()) byId("network").setPointerCapture(id);
    this.pointers.set(pointerId, to);
    const other = [...this.pointers].find(([id]) => id !== pointerId);
    if (!other) this.zoom(1, this.shares(from), this.shares(to));
    else {
      const [, held] = other;
      /** @param {Point} point */
      const middle = ([x, y]) => this.shares([(x + held[0]) / 2, (y + held[1]) / 2]);
      this.zoom((distance(to, held) || 1) / (distance(from, held) || 1), middle(from), middle(to));
    }
  }

  /** The drawing is `scale` times the canvas, so that parties move apart and text keeps its size.
   * @param {number} width @param {number} height */
  show(width, height) {
    const { scale, corner } = this;
    const box = `${corner[0] * width * scale} ${corner[1] * height * scale} ${width} ${height}`;
    for (const id of ["network", "traffic"]) {
      if (byId(id).getAttribute("viewBox") !== box) byId(id).setAttribute("viewBox", box);
    }
    byId("canvas").classList.toggle("zoomed", scale > 1);
    input("zoom-in").disabled = scale === MAX_SCALE;
    input("zoom-out").disabled = input("zoom-fit").disabled = scale === 1;
  }
}
