// The messages on the links. All messages of a kind share one SVG path, so thousands move smoothly.

import { byId, svg } from "./dom.js";
import { NOISE, erasedWays, isCut, lostWays } from "./faults.js";
import { along, diamond, envelope, xy } from "./geometry.js";
import { labelOf, labelText } from "./labels.js";
import { isAlarm } from "./recovery.js";

/** With more messages than this, they are too small to show what they hold. */
const MAX_TAGS = 120;

const calm = matchMedia("(prefers-reduced-motion: reduce)");

export class Traffic {
  /** @param {Map<string, import("./geometry.js").Curve>} curves By "from-to". @param {number} radius */
  constructor(curves, radius) {
    this.curves = curves;
    this.radius = radius;
    this.size = Math.max(curves.size > 600 ? 3 : 5, Math.round(radius * 0.38));
    const kinds = ["qubits", "qubits noisy", "envelopes", "envelopes largest", "envelopes alarm", "lost"];
    this.paths = new Map(kinds.map((kind) => [kind, svg("path", { class: kind })]));
    this.tags = svg("g", { "font-size": Math.max(13, 1.5 * this.size) });
    // The messages have their own layer, so that moving them does not repaint the network.
    byId("traffic").replaceChildren(...this.paths.values(), this.tags);
    /** @type {{frame: Frame, cut: boolean, isNoisy: boolean, lost: boolean, erased: number,
     *   style: string, tag: Element | null}[]} */
    this.flying = [];
    this.round = -1;
    this.start = 0;
    this.duration = 0;
    this.request = 0;
  }

  /** @param {Scene} scene @param {number | null} only A seat whose messages alone are shown.
   * @param {number} speed */
  show({ header, frames, faults, cursor, spread, faultEvents }, only, speed) {
    const noisy = new Set(faultEvents.filter(({ kind }) => NOISE.includes(kind))
      .map(({ seat, to }) => `${seat}-${to}`));
    // The sender is not notified of a loss.
    const known = faultEvents.filter(({ seat }) => seat !== only);
    const omitted = lostWays(known);
    const erasures = erasedWays(known);
    this.flying = frames
      .filter((frame) => (frame.qubits || frame.bytes) && [null, frame.from, frame.to].includes(only))
      .map((frame, _, all) => {
        const way = `${frame.from}-${frame.to}`;
        // A single party cannot tell which label is the largest.
        const largest = spread !== null && only === null && labelOf(frame) === spread.largest;
        const roomy = all.length <= MAX_TAGS && (this.curves.get(way)?.length ?? 0) > 2 * this.radius + 44;
        const lost = omitted.has(way);
        const tag = spread && roomy && !lost
          ? this.tag(labelText(labelOf(frame), spread.bits), largest, way)
          : null;
        const style = isAlarm(header, frame) ? "envelopes alarm"
          : largest ? "envelopes largest" : "envelopes";
        const cut = isCut(faults, frame.from, frame.to);
        return { frame, cut, isNoisy: noisy.has(way), lost, erased: erasures.get(way) ?? 0, style, tag };
      });
    this.tags.replaceChildren(...this.flying.flatMap(({ tag }) => tag || []));
    if (this.flying.length && cursor.round !== this.round) {
      this.round = cursor.round;
      this.start = performance.now();
      this.duration = calm.matches || speed > 16 ? 0 : Math.min(700, 850 / speed);
    }
    this.draw();
  }

  /** A message that shows the label in it.
   * @param {string} text @param {boolean} largest @param {string} way */
  tag(text, largest, way) {
    const height = Math.max(16, 1.9 * this.size);
    const width = height * (0.5 + 0.5 * text.length);
    return svg("g", { class: largest ? "tag largest" : "tag", "data-way": way },
      svg("rect", { x: -width / 2, y: -height / 2, width, height, rx: 4 }), svg("text", {}, text));
  }

  draw() {
    cancelAnimationFrame(this.request);
    const time = this.duration ? Math.min(1, (performance.now() - this.start) / this.duration) : 1;
    const progress = time * time * (3 - 2 * time);
    const { size } = this;
    /** @type {Record<string, string>} */
    const marks = Object.fromEntries([...this.paths.keys()].map((kind) => [kind, ""]));
    for (const { frame, cut, isNoisy, lost, erased, style, tag } of this.flying) {
      const curve = this.curves.get(`${frame.from}-${frame.to}`);
      if (!curve) continue;
      // Messages come to rest short of the receiver, so that a paused page shows where they go.
      const from = Math.min(0.4, this.radius / curve.length);
      const to = cut || lost ? 0.33 : Math.max(0.5, Math.min(0.66, 1 - 2.6 * from));
      const t = from + (to - from) * progress;
      const shown = Math.min(frame.qubits, curve.length > 14 * size && size > 6 ? 3 : 1);
      // A short link has no room between its ends, so its messages pass further out.
      const aside = curve.length < 4 * this.radius ? this.radius + size / 2 : size + 3;
      const spacing = 1.5 * size / curve.length;
      for (let i = 0; i < shown; i++) {
        const kind = lost || shown - i <= erased ? "lost" : isNoisy && !i ? "qubits noisy" : "qubits";
        marks[kind] += diamond(along(curve, t - i * spacing, aside), size);
      }
      if (tag) tag.setAttribute("transform", `translate(${xy(along(curve, t, aside + 5))})`);
      else if (frame.bytes) {
        marks[lost ? "lost" : style] += envelope(along(curve, t - shown * spacing * 1.3, aside), size);
      }
    }
    for (const [kind, path] of this.paths) path.setAttribute("d", marks[kind]);
    if (time < 1 && this.flying.length) this.request = requestAnimationFrame(() => this.draw());
  }
}
