// The drawing of the network: built once for a size, then only restyled.

import { tossesCoins } from "./algorithms.js";
import { captionAt, placeNames } from "./captions.js";
import { clip, count, givenName, isNamed, partyName, setText, svg } from "./dom.js";
import { LOSSES, erasedWays, lostWays, onLink, repeaters } from "./faults.js";
import { along, freeDirection, hull, reversed, route, xy } from "./geometry.js";
import { censusTree } from "./results.js";
import { entangledSeats, sharedGroups } from "./scene.js";
import { Traffic } from "./traffic.js";

const CROWN = "M-.55 -.9L-.7 -1.5L-.32 -1.24L0 -1.62L.32 -1.24L.7 -1.5L.55 -.9Z";

/** Larger networks have their names in tooltips alone. */
const MAX_NAMES = 100;

/** @type {Record<string, string>} */
const FAULT_WORDS = { cut: "✕ cut", drop: "loss", depolarize: "noise" };

/** @typedef {{seat: number | null, link: Link | null}} Choice */

/** @param {Element} node @param {() => void} act */
function clickable(node, act) {
  node.setAttribute("role", "button");
  node.setAttribute("tabindex", "0");
  node.addEventListener("click", act);
  node.addEventListener("keydown", (event) => {
    if (event instanceof KeyboardEvent && event.key === "Enter") act();
  });
}

export class Network {
  /** @param {Element} root @param {Header} header @param {import("./layout.js").Layout} layout
   * @param {(choice: Choice) => void} choose */
  constructor(root, header, layout, choose) {
    const { points, radius, gap, width } = layout;
    this.header = header;
    this.points = points;
    this.radius = radius;
    this.roomy = gap > 3.4 * radius && radius > 14;
    /** @type {Map<string, import("./geometry.js").Curve>} */
    this.curves = new Map();
    const pairs = new Set(header.links.map(({ from, to }) => `${from}-${to}`));
    const obstacles = header.links.length > 600 ? [] : points;
    const bend = Math.max(3.4 * radius, Math.min(gap * 0.8, 4.5 * radius));
    /** @type {number[][]} The directions in which each party's links leave it. */
    const taken = points.map(() => []);
    this.links = header.links.map((link) => {
      const { from, to } = link;
      const curve = route(points[from], points[to], obstacles, radius, bend, pairs.has(`${to}-${from}`));
      this.curves.set(`${from}-${to}`, curve);
      if (!header.directed) this.curves.set(`${to}-${from}`, reversed(curve));
      for (const seat of [from, to]) {
        taken[seat].push(Math.atan2(curve.control[1] - points[seat][1], curve.control[0] - points[seat][0]));
      }
      const drawn = this.drawLink(link, curve);
      clickable(drawn.node, () => choose({ seat: null, link }));
      return drawn;
    });
    const named = isNamed(header) && header.parties <= MAX_NAMES;
    const rem = parseFloat(getComputedStyle(document.documentElement).fontSize);
    this.font = Math.max(named ? rem : 12, radius * 0.56);
    const names = points.map((_, seat) => (named ? givenName(header, seat) : ""));
    const captions = named ? placeNames(names, layout, taken, this.font) : [];
    this.parties = points.map((point, seat) => {
      const nearSide = Math.min(point[0], width - point[0]) < 4 * radius;
      if (nearSide) taken[seat].push(point[0] < width / 2 ? Math.PI : 0);
      const caption = captions[seat] || captionAt(freeDirection(taken[seat]), radius, this.font);
      const drawn = this.drawParty(point, seat, caption);
      clickable(drawn.node, () => choose({ seat, link: null }));
      return drawn;
    });
    this.cloud = svg("path", { class: "cloud", "stroke-width": 3 * radius });
    this.faultMarks = svg("g");
    this.traffic = new Traffic(this.curves, radius);
    root.replaceChildren(
      this.cloud,
      svg("g", { "stroke-width": Math.max(1, radius / (header.links.length > 200 ? 16 : 9)) },
        ...this.links.map(({ node }) => node)),
      ...this.parties.map(({ node }) => node),
      this.faultMarks,
    );
  }

  /** @param {Link} link @param {import("./geometry.js").Curve} curve */
  drawLink(link, curve) {
    const { header, radius } = this;
    const d = `M${xy(curve.a)}Q${xy(curve.control)} ${xy(curve.b)}`;
    const name = `Link from ${partyName(header, link.from)} to ${partyName(header, link.to)}`;
    const node = svg("g", { class: "link", "data-link": `${link.from}-${link.to}`, "aria-label": name },
      svg("path", { class: "reach", d, "stroke-width": Math.max(10, radius) }),
      svg("path", { class: curve.length > 12 * radius && header.parties > 24 ? "wire long" : "wire", d }));
    const edge = radius / curve.length;
    if (header.directed) {
      const back = 1 - edge * 1.6;
      const corners = [along(curve, 1 - edge), ...[1, -1].map((s) => along(curve, back, s * radius * 0.28))];
      node.append(svg("path", { class: "arrow", d: `M${corners.map(xy).join("L")}Z` }));
    }
    const font = Math.max(10, radius * 0.48);
    const inset = Math.min(0.42, edge * (header.directed ? 1.65 : 1.3) + font * 0.75 / curve.length);
    const always = this.roomy && header.links.length <= 24;
    const ports = [[link.from_port, inset], [link.to_port, 1 - inset]].map(([port, t]) => {
      const [x, y] = along(curve, t);
      return svg("text", { class: always ? "port" : "port quiet", x, y, "font-size": font }, String(port));
    });
    const [x, y] = along(curve, 0.5);
    const note = svg("text", { class: "note", x, y, "font-size": Math.max(12, radius * 0.6) });
    const chain = svg("path", { class: "repeaters" });
    node.append(chain, ...ports, note);
    return { link, curve, node, ports, note, chain };
  }

  /** @param {Point} point @param {number} seat @param {import("./captions.js").Caption} place */
  drawParty(point, seat, { x, y, side, name, stem }) {
    const { header, radius, font } = this;
    const caption = svg("text", { class: `caption ${side}${name ? " name" : ""}`, "font-size": font, x, y });
    // Beside a name, the remark on what the party did goes on the next line outwards.
    const next = y + (y < -1 ? -1.1 : 1.1) * font;
    const remark = name
      ? svg("text", { class: `caption ${side}`, "font-size": 0.9 * font, x, y: next })
      : caption;
    caption.textContent = name;
    const face = svg("text", { class: "face", "font-size": radius * (header.parties > 10 ? 1 : 0.95) });
    const title = svg("title");
    const node = svg("g", { class: "party", "data-seat": seat, transform: `translate(${xy(point)})` },
      title,
      ...(name && !this.roomy ? [svg("path", { class: "stem", d: `M${stem.map(xy).join("L")}` })] : []),
      svg("circle", { class: "halo", r: radius * 1.22, "stroke-width": Math.max(1.5, radius / 10) }),
      svg("circle", { class: "body", r: radius, "stroke-width": Math.max(1.5, radius / 12) }),
      svg("path", { class: "crown", d: CROWN, transform: `scale(${radius})` }),
      face, ...new Set([caption, remark]));
    return { node, face, remark, title };
  }

  /** @param {Scene} scene @param {Choice} choice @param {boolean[] | null} present @param {number} speed */
  show(scene, choice, present, speed) {
    const { header } = this;
    // One party's view leaves out what only an observer could know.
    const observing = choice.seat === null;
    const groups = observing ? sharedGroups(scene.state) : [];
    const entangled = new Set(observing ? entangledSeats(scene.state) : []);
    const informed = observing && scene.spread ? scene.spread.informed : new Set();
    const tree = new Set(observing ? censusTree(scene).map(({ link }) => link) : []);
    // In a large network, the outline of a small group would take in parties that are not in it.
    const widest = groups.find(({ holders }) => holders.length === header.parties || header.parties <= 12);
    this.cloud.setAttribute("d", widest ? hull(widest.holders.map(({ seat }) => this.points[seat])) : "");
    const results = new Map(scene.measured.map(({ seat, bits }) => [seat, bits.join("")]));
    this.parties.forEach(({ node, face, remark, title }, seat) => {
      const status = present && !present[seat] ? "absent" : scene.statuses[seat];
      const unknown = choice.seat !== null && choice.seat !== seat;
      const result = unknown ? "" : results.get(seat) || "";
      node.setAttribute("data-status", unknown ? "unknown" : status);
      node.classList.toggle("entangled", entangled.has(seat));
      node.classList.toggle("informed", informed.has(seat));
      node.classList.toggle("chosen", choice.seat === seat);
      node.classList.toggle("measured", result !== "");
      const failed = ["crashed", "aborted"].includes(status);
      const small = result && !this.roomy && result.length <= 2;
      setText(face, unknown ? "?" : failed ? "✕" : small ? result : String(seat));
      const verb = scene.label === "measure-s" ? "S =" : tossesCoins(header) ? "tossed" : "read";
      const name = scene.report?.outputs[seat]?.name;
      const plain = status === "eligible" || (isNamed(header) && status !== "leader") ? "" : status;
      const word = result ? `${verb} ${clip(result, 8)}` : name === undefined ? plain : `name ${name}`;
      setText(remark, this.roomy && !unknown ? word : "");
      setText(title, `${partyName(header, seat)}: ${status}`);
    });
    for (const { link, curve, node, ports, note, chain } of this.links) {
      const { from, to } = link;
      const faults = scene.faults.filter((fault) => onLink(fault, from, to));
      const teleport = faults.find(({ kind }) => kind === "teleport");
      const kinds = faults.filter((fault) => fault !== teleport).map(({ kind }) => kind);
      const stations = teleport ? repeaters(teleport, link) : 0;
      node.classList.toggle("teleporting", Boolean(teleport));
      chain.setAttribute("d", this.repeaterMarks(curve, stations));
      const own = choice.seat === from || choice.seat === to;
      node.classList.toggle("tree", tree.has(link));
      node.classList.toggle("cut", kinds.includes("cut"));
      node.classList.toggle("dead", [from, to].some((seat) => scene.recovery.crashed.has(seat)));
      node.classList.toggle("faulty", kinds.length > 0);
      node.classList.toggle("chosen", choice.link === link || own);
      node.classList.toggle("unknown", choice.seat !== null && !own);
      ports[0].classList.toggle("far", choice.seat === to);
      ports[1].classList.toggle("far", choice.seat === from);
      const words = [...new Set(kinds)].map((kind) => FAULT_WORDS[kind] || kind);
      if (teleport && this.roomy) words.unshift(stations ? count(stations, "repeater") : "teleport");
      setText(note, words.join(", "));
    }
    // The sender is not notified that its message is lost.
    this.showFaults(scene.faultEvents.filter(({ kind, seat, to }) => observing || to === choice.seat
      || (seat === choice.seat && !LOSSES.includes(kind))));
    this.traffic.show(scene, choice.seat, speed);
  }

  /** A small square for each repeater, or for as many as the link has room for.
   * @param {import("./geometry.js").Curve} curve @param {number} stations */
  repeaterMarks(curve, stations) {
    const half = Math.max(2, this.radius / 7);
    const edge = Math.min(0.4, this.radius / curve.length);
    const shown = Math.min(stations, Math.floor(curve.length * (1 - 2 * edge) / (3.2 * half)) - 1);
    return Array.from({ length: Math.max(0, shown) }, (_, index) => {
      const [x, y] = along(curve, edge + (1 - 2 * edge) * (index + 1) / (shown + 1));
      return `M${xy([x - half, y - half])}h${2 * half}v${2 * half}h${-2 * half}z`;
    }).join("");
  }

  /** Draws the fault markers on top of everything else, on the side of the link on which the
   * message travels.
   * @param {FaultEvent[]} faultEvents */
  showFaults(faultEvents) {
    const size = Math.max(11, this.radius * 0.55);
    const ways = new Set(faultEvents.filter(({ kind }) => kind !== "cut")
      .map(({ seat, to }) => `${seat}-${to}`));
    const lost = lostWays(faultEvents);
    const erased = erasedWays(faultEvents);
    this.faultMarks.replaceChildren(...[...ways].flatMap((way) => {
      const curve = this.curves.get(way);
      if (!curve) return [];
      const at = along(curve, 0.5, size + Math.max(12, this.radius * 0.85));
      const loss = lost.has(way) ? "omitted" : erased.has(way) ? "erased" : "";
      const [name, sign, scale] = loss ? [`fault-mark ${loss}`, "✕", 1.3] : ["fault-mark", "↯", 1.7];
      return svg("g", { class: name, "data-way": way, transform: `translate(${xy(at)})` },
        svg("circle", { r: size }), svg("text", { "font-size": scale * size }, sign));
    }));
  }
}
