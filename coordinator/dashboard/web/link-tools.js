// The controls for injecting faults: a link's tools, the crash buttons and the active faults.

import { canReelect } from "./algorithms.js";
import { request } from "./api.js";
import { FAULTS } from "./catalogue.js";
import { byId, html, input, partyName, setText } from "./dom.js";
import { download } from "./download.js";
import { wireFaultForm } from "./fault-form.js";
import { isCut, onLink, seatWord } from "./faults.js";

export class Breaker {
  /** @param {import("./player.js").Player} player @param {() => import("./network.js").Choice} choice
   * @param {(text: string) => void} toast */
  constructor(player, choice, toast) {
    this.player = player;
    this.listed = "";
    /** @param {number | null} seat */
    const word = (seat) => (player.history && seat !== null ? seatWord(player.history.header, seat) : "");
    const ends = () => {
      const { link } = choice();
      return link ? `${word(link.from)}-${word(link.to)}` : "";
    };
    byId("cut").addEventListener("click", () => this.act("fault", { fault: `cut:link=${ends()}` }));
    for (const { name, button } of FAULTS) {
      if (!button) continue;
      const tool = html("button", { title: button.hint }, button.label);
      const fault = `${name}:${button.values}`;
      tool.addEventListener("click", () => this.act("fault", { fault: `${fault},link=${ends()}` }));
      byId("heal").before(tool);
    }
    byId("heal").addEventListener("click", () => this.act("heal", { link: ends() }));
    byId("crash").addEventListener("click", () => {
      this.act("fault", { fault: `crash:party=${word(choice().seat)}` });
    });
    byId("restart").addEventListener("click", () => this.act("restart", { seat: choice().seat }));
    byId("save-scenario").addEventListener("click", () => player.commands.then(() => request("scenario"))
      .then(({ yaml }) => download("scenario.yaml", "application/yaml", yaml),
        (error) => toast(error.message)));
    wireFaultForm(player);
    byId("crash-leader").addEventListener("click", async () => {
      const accepted = await this.act("crash-leader", {});
      if (accepted) toast("The winner will crash as soon as it has won. Play to see it.");
    });
  }

  /** Sends a command and jumps to the live cursor, because a fault acts on the live run.
   * @param {string} name @param {object} body */
  act(name, body) {
    this.player.seek(null);
    return this.player.command(name, body);
  }

  /** Whether this viewer can change the run's faults now. */
  get isAble() {
    const { status, controls } = this.player;
    return controls && status !== null && !status.over;
  }

  /** Cuts these parties off from the rest.
   * @param {Header} header @param {number[]} seats */
  partition(header, seats) {
    this.act("fault", { fault: `cut:side=${seats.map((seat) => seatWord(header, seat)).join("+")}` });
  }

  /** @param {Scene} scene @param {Link | null} link @param {number | null} chosen A seat. */
  show(scene, link, chosen) {
    const { status, controls } = this.player;
    const able = this.isAble;
    const faults = able && status ? status.faults : scene.faults;
    // A class needs the room for its parties' names.
    const hasTools = controls && !(status && "class" in status);
    byId("lab").hidden = !hasTools && !faults.length;
    for (const id of ["add-fault", "save-scenario"]) byId(id).hidden = !hasTools;
    input("add-fault").disabled = !able;
    byId("crash").hidden = !able || scene.statuses[chosen ?? -1] === "crashed";
    byId("restart").hidden = byId("crash").hidden || scene.header.algorithm !== "program";
    byId("crash-leader").hidden = !controls || !status || !canReelect(scene.header);
    byId("link-tools").hidden = !link;
    byId("link-actions").hidden = !able;
    if (link) {
      const [a, b] = [link.from, link.to].map((seat) => partyName(scene.header, seat));
      const arrow = scene.header.directed ? "→" : "↔";
      setText(byId("link-name"), `${a}, port ${link.from_port} ${arrow} ${b}, port ${link.to_port}`);
      input("cut").disabled = isCut(faults, link.from, link.to);
      input("heal").disabled = !faults.some((fault) => fault.link && onLink(fault, link.from, link.to));
    }
    const key = JSON.stringify([able, faults]);
    if (key === this.listed) return;
    this.listed = key;
    byId("faults").replaceChildren(...faults.map(({ id, fault }) => {
      const item = html("li", {}, fault);
      if (able) {
        const button = html("button", { "aria-label": `Remove ${fault}`, title: "Remove this fault" }, "✕");
        button.addEventListener("click", () => this.act("heal", { id }));
        item.append(button);
      }
      return item;
    }));
  }
}
