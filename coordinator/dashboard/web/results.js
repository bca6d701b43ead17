// What the parties worked out: the census's names, tree and map, or a program's outputs.

import { byId, clip, count, html, partyName, setText, svg } from "./dom.js";
import { along, route, xy } from "./geometry.js";
import { layOut } from "./layout.js";

const [WIDTH, HEIGHT, MAX_PARTIES_DRAWN] = [400, 190, 64];

/** The links of the census's tree, each with the seats at its ends.
 * @param {Scene} scene */
export function censusTree({ header, report }) {
  /** @param {number} seat @param {number} port */
  const isParents = (seat, port) => report?.outputs[seat]?.parent_port === port;
  return header.links.flatMap((link) => {
    if (isParents(link.to, link.to_port)) return [{ link, child: link.to, parent: link.from }];
    const back = !header.directed && isParents(link.from, link.from_port);
    return back ? [{ link, child: link.from, parent: link.to }] : [];
  });
}

/** Draws the census's map from the leader's output alone.
 * @param {Header} header @param {Link[]} links @param {number} parties */
function map(header, links, parties) {
  const heading = html("h3", {}, `The leader’s map, by name: ${count(links.length, "link")}`);
  if (parties > MAX_PARTIES_DRAWN) return [heading, html("p", { class: "muted" }, "Too large to draw.")];
  const known = { ...header, topology: "", parties, links, labels: [], names: [], positions: [] };
  const { points, radius } = layOut(known, WIDTH + 40, HEIGHT + 50);
  const size = Math.max(9, Math.min(14, radius));
  const wires = links.map(({ from, from_port: out, to, to_port: into }) => {
    const curve = route(points[from], points[to], points, size, 2 * size, header.directed);
    const tip = 1 - size / curve.length;
    const arrow = [along(curve, tip - 8 / curve.length, 4), along(curve, tip),
      along(curve, tip - 8 / curve.length, -4)];
    const d = `M${xy(curve.a)}Q${xy(curve.control)} ${xy(curve.b)}`;
    return svg("path", { d: header.directed ? `${d}M${arrow.map(xy).join("L")}` : d },
      svg("title", {}, `name ${from}, port ${out}, to name ${to}, port ${into}`));
  });
  const boxes = points.map(([x, y], name) => svg("g", {},
    svg("rect", { x: x - size, y: y - size, width: 2 * size, height: 2 * size, rx: 4 }),
    svg("text", { x, y, "font-size": 1.25 * size }, String(name))));
  return [heading, svg("svg", { class: "map", viewBox: `20 25 ${WIDTH} ${HEIGHT}` }, ...wires, ...boxes)];
}

/** @param {Scene} scene @param {Output[]} outputs */
function table(scene, outputs) {
  const { header } = scene;
  const parents = new Map(censusTree(scene).map(({ child, parent }) => [child, parent]));
  const inputs = outputs.find((each) => each.map)?.map?.inputs;
  /** @type {Record<string, (output: Output, seat: number) => unknown>} */
  const columns = {
    name: ({ name }) => name,
    "parent’s name": (_, seat) => outputs[parents.get(seat) ?? -1]?.name,
    input: ({ name }) => inputs?.[name ?? -1] ?? undefined,
    output: ({ output }) => (output === undefined ? output : clip(JSON.stringify(output), 400)),
  };
  const used = Object.entries(columns)
    .filter(([, read]) => outputs.some((output, seat) => read(output, seat) !== undefined));
  return html("table", { class: "outputs" },
    html("tr", {}, html("th"), ...used.map(([title]) => html("th", {}, title))),
    ...outputs.map((output, seat) => html("tr", {}, html("th", {}, partyName(header, seat)),
      ...used.map(([, read]) => html("td", {}, String(read(output, seat) ?? "–"))))));
}

/** @param {Scene} scene */
export const hasResults = ({ report }) => report !== null
  && report.outputs.some(({ name, output }) => name !== undefined || output !== undefined);

/** @type {Report | null} */
let shown = null;

/** @param {Scene} scene */
export function showResults(scene) {
  const { header, report } = scene;
  if (!report || report === shown) return;
  shown = report;
  const drawn = report.outputs.find((output) => output.map)?.map;
  setText(byId("results-name"), drawn ? "The census" : "The program’s outputs");
  byId("results").replaceChildren(...(drawn ? map(header, drawn.links, header.parties) : []),
    table(scene, report.outputs));
}
