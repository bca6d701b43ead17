// The messages on the links. All of a kind share one path, so thousands move smoothly.

import { byId, svg } from "./dom.js";
import { isCut } from "./faults.js";
import { along, diamond, envelope } from "./geometry.js";

const calm = matchMedia("(prefers-reduced-motion: reduce)");

export class Traffic {
  /** @param {Map<string, import("./geometry.js").Curve>} curves By "from-to". @param {number} radius
   * @param {string} size */
  constructor(curves, radius, size) {
    this.curves = curves;
    this.radius = radius;
    this.qubits = svg("path", { class: "qubits" });
    this.letters = svg("path", { class: "letters" });
    // On a layer of their own, they move without the network being painted again.
    byId("traffic").setAttribute("viewBox", `0 0 ${size}`);
    byId("traffic").replaceChildren(this.qubits, this.letters);
    /** @type {{frame: Frame, cut: boolean}[]} */
    this.flying = [];
    this.round = -1;
    this.start = 0;
    this.duration = 0;
    this.request = 0;
  }

  /** @param {Scene} scene @param {number | null} only A seat whose messages alone are shown.
   * @param {number} speed */
  show({ frames, faults, cursor }, only, speed) {
    this.flying = frames
      .filter((frame) => (frame.qubits || frame.bytes) && [null, frame.from, frame.to].includes(only))
      .map((frame) => ({ frame, cut: isCut(faults, frame.from, frame.to) }));
    if (this.flying.length && cursor.round !== this.round) {
      this.round = cursor.round;
      this.start = performance.now();
      this.duration = calm.matches || speed > 16 ? 0 : Math.min(700, 850 / speed);
    }
    this.draw();
  }

  draw() {
    cancelAnimationFrame(this.request);
    const time = this.duration ? Math.min(1, (performance.now() - this.start) / this.duration) : 1;
    const progress = time * time * (3 - 2 * time);
    const size = Math.max(this.curves.size > 600 ? 3 : 5, Math.round(this.radius * 0.38));
    let [qubits, letters] = ["", ""];
    for (const { frame, cut } of this.flying) {
      const curve = this.curves.get(`${frame.from}-${frame.to}`);
      if (!curve) continue;
      // Messages come to rest short of the receiver, so that a paused page shows where they go.
      const from = Math.min(0.4, this.radius / curve.length);
      const to = cut ? 0.33 : Math.max(0.5, Math.min(0.66, 1 - 2.6 * from));
      const t = from + (to - from) * progress;
      const shown = Math.min(frame.qubits, curve.length > 14 * size && size > 6 ? 3 : 1);
      // A short link has no room between its ends, so its messages pass further out.
      const aside = curve.length < 4 * this.radius ? this.radius + size / 2 : size + 3;
      const spacing = 1.5 * size / curve.length;
      for (let i = 0; i < shown; i++) qubits += diamond(along(curve, t - i * spacing, aside), size);
      if (frame.bytes) letters += envelope(along(curve, t - shown * spacing * 1.3, aside), size);
    }
    this.qubits.setAttribute("d", qubits);
    this.letters.setAttribute("d", letters);
    if (time < 1 && this.flying.length) this.request = requestAnimationFrame(() => this.draw());
  }
}
