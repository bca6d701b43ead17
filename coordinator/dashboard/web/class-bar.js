// The bar above a class's run. It shows the winner or who must still press Measure, the button for
// the next election, and the join address.

import { shortAddress } from "./class-join.js";
import { button, crown, refill, score, toggle, winners } from "./class-widgets.js";
import { html } from "./dom.js";

const NAMES_SHOWN = 3;

/** The leader's nickname, once this viewer has reached the verdict.
 * @param {import("./player.js").Player} player */
function leader(player) {
  const { history, status } = player;
  const report = history && player.finished && player.scene(history).report;
  if (!status || !report || report.verdict !== "elected") return null;
  const { names } = /** @type {{names?: (string | null)[]}} */ (status.attendance);
  return (names && names[report.leaders[0]]) || null;
}

/** @param {string[]} names */
function awaiting(names) {
  const shown = names.slice(0, NAMES_SHOWN).flatMap((name, at) => [at ? ", " : "", html("bdi", {}, name)]);
  return html("span", { id: "class-awaited" },
    html("b", {}, `${names.length} to press Measure: `), ...shown, names.length > NAMES_SHOWN ? ", …" : "");
}

export class ClassBar {
  /** @param {import("./player.js").Player} player @param {import("./class-start.js").StartCard} start */
  constructor(player, start) {
    this.player = player;
    this.start = start;
    this.news = html("p", { id: "class-news", role: "status" });
    this.tally = html("ul", { class: "winners", "aria-label": "Wins" });
    this.measure = toggle("class-measure", "Students measure",
      (on) => player.command("class/measure", { on }));
    this.next = button({ id: "class-next", class: "primary" }, "Next election", () => start.start());
    this.corner = html("p", { id: "class-corner" });
    this.node = html("section", { id: "class-bar", "aria-label": "The class" },
      this.news, this.tally, this.measure, this.next, this.corner);
  }

  /** @param {import("./class.js").Room} room */
  show(room) {
    const { playing, awaited, people, open } = room;
    const name = playing ? leader(this.player) : null;
    const late = playing ? people.filter(({ seated }) => !seated).length : 0;
    refill(this.news, [name, awaited, late], () => {
      if (name) return [html("span", { id: "class-winner" }, crown(), html("bdi", {}, name))];
      if (awaited.length) return [awaiting(awaited)];
      return late ? [html("span", { class: "muted" }, `${late} more in the next election`)] : [];
    });
    const best = playing && !awaited.length ? winners(people) : [];
    refill(this.tally, best, () => best.map(score));
    this.measure.hidden = !playing;
    this.measure.setAttribute("aria-checked", String(room.measure));
    this.next.hidden = !playing || !this.player.status?.over;
    this.next.disabled = !this.start.ready;
    refill(this.corner, [room.url, open], () => (
      open ? ["Join at ", ...shortAddress(room)] : ["The door is closed"]));
  }
}
