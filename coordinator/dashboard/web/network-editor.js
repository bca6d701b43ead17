// Edits the next run's network, as a list of links and as a drawing. The list holds the state.
import { byId, input, partyName, setText, svg } from "./dom.js";
import { distance } from "./layout.js";

const [WIDTH, HEIGHT, RADIUS, MAX_PARTIES_DRAWN] = [420, 200, 13, 24];

/** Reads links such as `0-1`, `0 1` or `0->1`, one or more on each line.
 * @param {string} text @returns {Point[]} */
function parseLinks(text) {
  return text.split("\n").flatMap((line, index) => {
    const seats = (line.match(/\d+/g) ?? []).map(Number);
    const isChain = /[>→–-]\s*\d+\s*[>→–-]/.test(line);
    if (seats.length % 2 || isChain || /[^\d\s,;()[\]>→–-]|\d{5}/.test(line)) {
      throw new Error(`Line ${index + 1} is no list of links. Write each as two seats, as in 0-1.`);
    }
    return seats.flatMap((seat, place) => (place % 2
      ? [] : [/** @type {Point} */ ([seat, seats[place + 1]])]));
  });
}

/** @param {Point[]} links */
const countOf = (links) => links.reduce((most, link) => Math.max(most, ...link), 0) + 1;

export class NetworkEditor {
  constructor() {
    /** @type {Header | null} */
    this.header = null;
    this.original = "";
    /** @type {Point[]} */
    this.points = [];
    /** The party at which a drag has begun, or -1. */
    this.held = -1;
    this.root = byId("editor");
    this.root.setAttribute("viewBox", `0 0 ${WIDTH} ${HEIGHT}`);
    this.thread = svg("path", { class: "thread" });
    byId("new-links").addEventListener("input", () => this.draw());
    this.root.addEventListener("pointerdown", (event) => {
      this.held = this.partyAt(event);
      this.root.setPointerCapture(event.pointerId);
    });
    this.root.addEventListener("pointermove", (event) => {
      if (this.held >= 0) this.thread.setAttribute("d", `M${this.points[this.held]}L${this.pointOf(event)}`);
    });
    this.root.addEventListener("pointerup", (event) => this.drop(this.partyAt(event)));
  }

  /** @param {Header} header */
  open(header) {
    this.header = header;
    this.write(header.links.map(({ from, to }) => [from, to]));
    this.original = input("new-links").value;
  }

  /** The network for the server, or `undefined` if it is unchanged. Throws if the list is unreadable. */
  edited() {
    const text = input("new-links").value;
    if (text === this.original || !this.header) return undefined;
    const [links, { directed, labels }] = [parseLinks(text), this.header];
    if (!links.length) throw new Error("The list has no links. Write each as two seats, as in 0-1.");
    const parties = countOf(links);
    const named = Array.from({ length: parties }, (_, seat) => labels[seat] ?? String(seat));
    return { parties, links, directed, labels: labels.length ? named : undefined };
  }

  /** @param {Point[]} links */
  write(links) {
    input("new-links").value = links.map((link) => link.join(this.header?.directed ? "->" : "-")).join(", ");
    this.draw();
  }

  /** @param {PointerEvent} event @returns {Point} */
  pointOf({ clientX, clientY }) {
    const { left, top, width } = this.root.getBoundingClientRect();
    return [(clientX - left) * WIDTH / width, (clientY - top) * WIDTH / width];
  }

  /** @param {PointerEvent} event */
  partyAt(event) {
    return this.points.findIndex((point) => distance(point, this.pointOf(event)) < 1.5 * RADIUS);
  }

  /** Adds or removes the link to the party at which a drag ends. A drag into the open adds a party.
   * @param {number} found */
  drop(found) {
    const [from, to] = [this.held, found < 0 ? this.points.length : found];
    this.held = -1;
    this.thread.removeAttribute("d");
    if (from < 0 || from === to) return;
    const links = parseLinks(input("new-links").value);
    const others = links
      .filter(([a, b]) => !(a === from && b === to) && !(a === to && b === from && !this.header?.directed));
    this.write(others.length < links.length ? others : [...links, [from, to]]);
  }

  draw() {
    const { header } = this;
    /** @type {Point[]} */
    let links = [];
    let parties = 0;
    try {
      links = parseLinks(input("new-links").value);
      parties = countOf(links);
      setText(byId("again-error"), "");
    } catch (error) {
      setText(byId("again-error"), /** @type {Error} */ (error).message);
    }
    const points = Array.from({ length: parties > MAX_PARTIES_DRAWN ? 0 : parties }, (_, seat) => {
      const angle = 2 * Math.PI * seat / parties;
      return /** @type {Point} */ ([WIDTH * (0.5 + 0.33 * Math.sin(angle)),
        HEIGHT * (0.5 - 0.42 * Math.cos(angle))]);
    });
    this.points = points;
    this.root.toggleAttribute("hidden", parties > MAX_PARTIES_DRAWN);
    if (!header) return;
    const wires = (points.length ? links : [])
      .map(([a, b]) => svg("path", { d: `M${points[a]}L${points[b]}` }));
    this.root.replaceChildren(...wires, this.thread,
      ...points.map(([x, y], seat) => svg("g", { "data-node": seat },
      svg("title", {}, partyName(header, seat)), svg("circle", { cx: x, cy: y, r: RADIUS }),
      svg("text", { x, y }, String(seat)))));
  }
}
