// The lobby's card on who has joined, and who has won.

import { votesButton } from "./class-votes.js";
import { button, crown, refill, score, toggle, winners } from "./class-widgets.js";
import { html, setText } from "./dom.js";

const NO_JOIN_WARNING = "No one has come for a minute. Check that the phones are on this machine’s "
  + "network, and that its firewall lets qle in. School and guest Wi-Fi often keep devices apart: then "
  + "put everyone, and this machine, on a phone’s hotspot.";

export class PeopleCard {
  /** @param {import("./player.js").Player} player */
  constructor(player) {
    this.player = player;
    this.title = html("h2", { id: "class-count" });
    this.standIn = button({ id: "class-stand-in", title: "A party that no one holds" }, "+ Stand-in",
      () => player.command("class/stand-in", {}));
    this.door = toggle("class-door", "Door open", (open) => player.command("class/door", { open }));
    this.list = html("ul", { id: "class-people", tabindex: 0, "aria-label": "Who has come" });
    this.hint = html("p", { id: "class-hint", role: "status" });
    this.tally = html("ul", { id: "class-tally", class: "winners", "aria-label": "Wins" });
    this.votes = votesButton("class-votes", player);
    this.node = html("section", { id: "class-room", class: "card" },
      html("div", { class: "heading" }, this.title, this.standIn, this.door),
      this.list, this.hint, this.tally, this.votes);
  }

  /** @param {import("./class.js").Person} person */
  chip({ id, name, kind, online }) {
    const remove = button({ "aria-label": `Remove ${name}`, title: "Remove" }, "✕",
      () => this.player.command("class/remove", { id }));
    const title = `${name}: ${kind}${online ? "" : ", away"}`;
    return html("li", { "data-kind": kind, class: online ? "" : "away", title },
      html("i", { role: "img", "aria-label": online ? kind : `${kind}, away` }),
      html("bdi", {}, name), remove);
  }

  /** @param {import("./class.js").Room} room */
  show({ people, most, open, lonely, voted }) {
    const full = people.length >= most;
    refill(this.title, [people.length, most], () => [`${people.length} here `,
      html("span", { class: "muted" }, full ? "· every seat is taken" : `· ${most} seats`)]);
    this.standIn.disabled = full;
    this.votes.hidden = !voted;
    this.door.setAttribute("aria-checked", String(open));
    this.list.dataset.size = people.length > 45 ? "packed" : people.length > 16 ? "many" : "few";
    refill(this.list, people, () => people.map((person) => this.chip(person)));
    setText(this.hint, lonely ? NO_JOIN_WARNING : people.length ? "" : "Everyone who joins appears here.");
    this.hint.classList.toggle("lonely", lonely);
    const best = winners(people);
    refill(this.tally, best, () => (
      best.length ? [html("li", {}, crown(), "Wins"), ...best.map(score)] : []));
  }
}
