// The drawing of the network: built once for a size, then only restyled.

import { tossesCoins } from "./algorithms.js";
import { captionAt, placeNames, square } from "./captions.js";
import { refill } from "./class-widgets.js";
import { clip, count, givenName, isNamed, partyName, setText, svg } from "./dom.js";
import { LOSSES, erasedWays, lostWays, onLink, repeaters } from "./faults.js";
import { along, freeDirection, reversed, route, xy } from "./geometry.js";
import { censusTree } from "./results.js";
import { entangledSeats } from "./scene.js";
import { shade, shadedGroups } from "./shading.js";
import { Traffic } from "./traffic.js";
import { winnerBanner } from "./winner.js";

const CROWN = "M-.55 -.9L-.7 -1.5L-.32 -1.24L0 -1.62L.32 -1.24L.7 -1.5L.55 -.9Z";

/** Larger networks have their names in tooltips alone. */
const MAX_NAMES = 100;

/** @type {Record<string, string>} */
const FAULT_WORDS = { cut: "✕ cut", drop: "loss", depolarize: "noise", erase: "photon loss" };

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
    const { points, radius, gap } = layout;
    this.header = header;
    this.layout = layout;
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
    this.taken = taken;
    this.named = isNamed(header) && header.parties <= MAX_NAMES;
    this.rem = parseFloat(getComputedStyle(document.documentElement).fontSize);
    this.font = Math.max(this.named ? this.rem : 12, radius * 0.56);
    this.parties = points.map((point, seat) => {
      const drawn = this.drawParty(point, seat);
      clickable(drawn.node, () => choose({ seat, link: null }));
      return drawn;
    });
    /** @type {Element[]} The text that says what each party did. */
    this.remarks = [];
    /** @type {string | null} The crowns for which the captions were placed. */
    this.captionedFor = null;
    this.shading = svg("g");
    this.banner = svg("g");
    this.faultMarks = svg("g");
    this.traffic = new Traffic(this.curves, radius);
    root.replaceChildren(
      this.shading,
      svg("g", { "stroke-width": Math.max(1, radius / (header.links.length > 200 ? 16 : 9)) },
        ...this.links.map(({ node }) => node)),
      ...this.parties.map(({ node }) => node),
      this.banner,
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

  /** @param {Point} point @param {number} seat */
  drawParty(point, seat) {
    const { header, radius } = this;
    const face = svg("text", { class: "face", "font-size": radius * (header.parties > 10 ? 1 : 0.95) });
    const title = svg("title");
    const words = svg("g");
    const node = svg("g", { class: "party", "data-seat": seat, transform: `translate(${xy(point)})` },
      title,
      svg("circle", { class: "halo", r: radius * 1.22, "stroke-width": Math.max(1.5, radius / 10) }),
      svg("circle", { class: "body", r: radius, "stroke-width": Math.max(1.5, radius / 12) }),
      svg("path", { class: "crown", d: CROWN, transform: `scale(${radius})` }),
      face, words);
    return { node, face, words, title };
  }

  /** Places the captions so that they avoid the crowns. A single winner's name goes on a banner.
   * @param {number[]} leaders @param {boolean} isSole Whether there is known to be only one leader. */
  placeCaptions(leaders, isSole) {
    const { header, layout, points, radius, font, taken } = this;
    const key = isNamed(header) ? [isSole, ...leaders].join() : "";
    if (key === this.captionedFor) return;
    this.captionedFor = key;
    const winner = isSole && givenName(header, leaders[0]) ? leaders[0] : null;
    const banner = winner === null ? null : winnerBanner(givenName(header, winner), winner, layout, this.rem);
    this.banner.replaceChildren(...(banner ? [banner.node] : []));
    const reserved = leaders.map((seat) => {
      const [x, y] = points[seat];
      // Another party's name just above the only crown would be read as the winner's.
      return banner ? square([x, y - radius - font / 2], radius + font)
        : { left: x - 0.7 * radius, right: x + 0.7 * radius, top: y - 1.62 * radius, bottom: y - radius };
    });
    const names = points.map((_, seat) => (seat === winner ? "" : givenName(header, seat)));
    const captions = this.named
      ? placeNames(names, layout, taken, font, [...reserved, ...(banner?.boxes ?? [])]) : [];
    this.remarks = this.parties.map(({ words }, seat) => {
      const [x] = points[seat];
      const side = Math.min(x, layout.width - x) < 4 * radius ? [x < layout.width / 2 ? Math.PI : 0] : [];
      const place = captions[seat] || captionAt(freeDirection([...taken[seat], ...side]), radius, font);
      const { nodes, remark } = this.drawCaption(place);
      words.replaceChildren(...(seat === winner ? [] : nodes));
      return remark;
    });
  }

  /** @param {import("./captions.js").Caption} place */
  drawCaption({ x, y, side, name, stem }) {
    const { font } = this;
    const caption = svg("text", { class: `caption ${side}${name ? " name" : ""}`, "font-size": font, x, y });
    if (!name) return { nodes: [caption], remark: caption };
    caption.textContent = name;
    // Beside a name, the remark on what the party did goes on the next line outwards.
    const next = y + (y < -1 ? -1.1 : 1.1) * font;
    const remark = svg("text", { class: `caption ${side}`, "font-size": 0.9 * font, x, y: next });
    const line = this.roomy ? [] : [svg("path", { class: "stem", d: `M${stem.map(xy).join("L")}` })];
    return { nodes: [...line, caption, remark], remark };
  }

  /** @param {Scene} scene @param {Choice} choice @param {boolean[] | null} present @param {number} speed */
  show(scene, choice, present, speed) {
    const { header } = this;
    // One party's view leaves out what only an observer could know.
    const observing = choice.seat === null;
    const groups = observing ? shadedGroups(scene.state, header.parties) : [];
    const entangled = new Set(observing ? entangledSeats(scene.state) : []);
    const informed = observing && scene.spread ? scene.spread.informed : new Set();
    const tree = new Set(observing ? censusTree(scene).map(({ link }) => link) : []);
    refill(this.shading, groups, () => groups.map((seats) => shade(seats, this.points, this.radius)));
    const leaders = scene.statuses
      .flatMap((status, seat) => (status === "leader" && (observing || seat === choice.seat) ? [seat] : []));
    this.placeCaptions(leaders, observing && leaders.length === 1);
    const results = new Map(scene.measured.map(({ seat, bits }) => [seat, bits.join("")]));
    this.parties.forEach(({ node, face, title }, seat) => {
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
      setText(this.remarks[seat], this.roomy && !unknown ? word : "");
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
