// The drawing of the network: built once for a size, then only restyled.

import { clip, partyName, setText, svg } from "./dom.js";
import { onLink } from "./faults.js";
import { along, freeDirection, hull, reversed, route, xy } from "./geometry.js";
import { layOut } from "./layout.js";
import { sharedGroups } from "./scene.js";
import { Traffic } from "./traffic.js";

const CROWN = "M-.55 -.9L-.7 -1.5L-.32 -1.24L0 -1.62L.32 -1.24L.7 -1.5L.55 -.9Z";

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
  /** @param {Element} root @param {Header} header @param {number} width @param {number} height
   * @param {(choice: Choice) => void} choose */
  constructor(root, header, width, height, choose) {
    const { points, radius, gap } = layOut(header, width, height);
    this.header = header;
    this.size = `${width} ${height}`;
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
    this.parties = points.map((point, seat) => {
      const nearSide = Math.min(point[0], width - point[0]) < 4 * radius;
      if (nearSide) taken[seat].push(point[0] < width / 2 ? Math.PI : 0);
      const drawn = this.drawParty(point, seat, freeDirection(taken[seat]));
      clickable(drawn.node, () => choose({ seat, link: null }));
      return drawn;
    });
    this.cloud = svg("path", { class: "cloud", "stroke-width": 3 * radius });
    this.traffic = new Traffic(this.curves, radius, this.size);
    root.setAttribute("viewBox", `0 0 ${this.size}`);
    root.replaceChildren(
      this.cloud,
      svg("g", { "stroke-width": Math.max(1, radius / (header.links.length > 200 ? 16 : 9)) },
        ...this.links.map(({ node }) => node)),
      ...this.parties.map(({ node }) => node),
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
    node.append(...ports, note);
    return { link, node, ports, note };
  }

  /** @param {Point} point @param {number} seat @param {number} direction Where its caption goes. */
  drawParty(point, seat, direction) {
    const { header, radius } = this;
    const font = Math.max(12, radius * 0.56);
    const [cos, sin] = [Math.cos(direction), Math.sin(direction)];
    const side = cos > 0.1 ? "right" : cos < -0.1 ? "left" : sin < 0 ? "above" : "below";
    const [x, y] = [cos * radius * 1.35, sin * (radius * 1.3 + font * 0.6)];
    const caption = svg("text", { class: `caption ${side}`, "font-size": font, x, y });
    const face = svg("text", { class: "face", "font-size": radius * (header.parties > 10 ? 1 : 0.95) });
    const title = svg("title");
    const node = svg("g", { class: "party", "data-seat": seat, transform: `translate(${xy(point)})` },
      title,
      svg("circle", { class: "halo", r: radius * 1.22, "stroke-width": Math.max(1.5, radius / 10) }),
      svg("circle", { class: "body", r: radius, "stroke-width": Math.max(1.5, radius / 12) }),
      svg("path", { class: "crown", d: CROWN, transform: `scale(${radius})` }),
      face, caption);
    return { node, face, caption, title };
  }

  /** @param {Scene} scene @param {Choice} choice @param {boolean[] | null} present @param {number} speed */
  show(scene, choice, present, speed) {
    const { header } = this;
    // One party's view leaves out what only an observer could know.
    const groups = choice.seat === null ? sharedGroups(scene.state) : [];
    const entangled = new Set(groups.flatMap((group) => group.holders.map(({ seat }) => seat)));
    // In a large network, the outline of a small group would take in parties that are not in it.
    const widest = groups.find(({ holders }) => holders.length === header.parties || header.parties <= 12);
    this.cloud.setAttribute("d", widest ? hull(widest.holders.map(({ seat }) => this.points[seat])) : "");
    const results = new Map(scene.measured.map(({ seat, bits }) => [seat, bits.join("")]));
    this.parties.forEach(({ node, face, caption, title }, seat) => {
      const status = present && !present[seat] ? "absent" : scene.statuses[seat];
      const unknown = choice.seat !== null && choice.seat !== seat;
      const result = unknown ? "" : results.get(seat) || "";
      node.setAttribute("data-status", unknown ? "unknown" : status);
      node.classList.toggle("entangled", entangled.has(seat));
      node.classList.toggle("chosen", choice.seat === seat);
      node.classList.toggle("measured", result !== "");
      const failed = ["crashed", "aborted"].includes(status);
      const small = result && !this.roomy && result.length <= 2;
      setText(face, unknown ? "?" : failed ? "✕" : small ? result : String(seat));
      const name = header.parties <= 40 ? clip(header.labels[seat] || "", 16) : "";
      const verb = scene.label === "measure-s" ? "S =" : "read";
      const word = result ? `${verb} ${clip(result, 8)}` : status === "eligible" ? "" : status;
      const said = this.roomy && (result || !name) ? word : "";
      setText(caption, unknown ? "" : [name, said].filter(Boolean).join(": "));
      setText(title, `${partyName(header, seat)}: ${status}`);
    });
    for (const { link, node, ports, note } of this.links) {
      const { from, to } = link;
      const kinds = scene.faults.filter((fault) => onLink(fault, from, to)).map(({ kind }) => kind);
      const struck = scene.strikes.some((strike) => strike.kind !== "cut"
        && ((strike.seat === from && strike.to === to) || (strike.seat === to && strike.to === from)));
      const own = choice.seat === from || choice.seat === to;
      node.classList.toggle("cut", kinds.includes("cut"));
      node.classList.toggle("faulty", kinds.length > 0);
      node.classList.toggle("chosen", choice.link === link || own);
      node.classList.toggle("unknown", choice.seat !== null && !own);
      ports[0].classList.toggle("far", choice.seat === to);
      ports[1].classList.toggle("far", choice.seat === from);
      const words = [...new Set(kinds)].map((kind) => FAULT_WORDS[kind] || kind);
      setText(note, (struck ? "↯ " : "") + words.join(", "));
    }
    this.traffic.show(scene, choice.seat, speed);
  }
}
