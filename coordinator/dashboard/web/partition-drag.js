// A drag across the network, which cuts it along that line.
import { byId, svg } from "./dom.js";
import { distance } from "./layout.js";

/** A shorter drag, in pixels, is taken for a mistake. */
const MIN_LENGTH = 60;

/** @param {() => Point[] | null} parties Where the parties are, or null if a drag must not cut now.
 * @param {(side: number[]) => void} cut */
export function wirePartitionDrag(parties, cut) {
  const root = byId("network");
  const line = svg("path", { class: "knife" });
  /** @type {Point | null} */
  let start = null;
  /** @param {PointerEvent} event @returns {Point} */
  const pointOf = ({ clientX, clientY }) => {
    const { left, top } = root.getBoundingClientRect();
    return [clientX - left, clientY - top];
  };
  const stop = () => {
    start = null;
    line.remove();
  };
  root.addEventListener("pointerdown", (event) => {
    stop();
    const isOnParty = event.target instanceof Element && event.target.closest(".party");
    if (event.isPrimary && !event.button && !isOnParty && parties()) start = pointOf(event);
  });
  addEventListener("pointermove", (event) => {
    if (!start || distance(start, pointOf(event)) < MIN_LENGTH) return;
    line.setAttribute("d", `M${start.join(" ")}L${pointOf(event).join(" ")}`);
    root.append(line);
  });
  addEventListener("pointercancel", stop);
  addEventListener("pointerup", (event) => {
    const [from, to, points] = [start, pointOf(event), parties()];
    stop();
    if (!from || !points || distance(from, to) < MIN_LENGTH) return;
    const isLeft = points.map(
      ([x, y]) => (to[0] - from[0]) * (y - from[1]) < (to[1] - from[1]) * (x - from[0]));
    const [smaller] = [true, false]
      .map((wanted) => [...isLeft.keys()].filter((seat) => isLeft[seat] === wanted))
      .sort((a, b) => a.length - b.length);
    if (smaller.length) cut(smaller);
  });
}
