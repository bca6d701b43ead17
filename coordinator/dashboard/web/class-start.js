// The lobby's card that starts an election with whoever is there.

import { button, menu, options, refill, toggle } from "./class-widgets.js";
import { html, number, setText } from "./dom.js";

/** @typedef {import("./class.js").Estimate} Estimate */

const SPEEDS = [1, 2, 4, 8, 16, 60, 250, 1000];

/** The longest election that a class watches comfortably. */
const MAX_COMFORTABLE_S = 45;

/** @param {Estimate} estimate */
const fittingSpeed = ({ rounds }) => SPEEDS.find((speed) => rounds / speed <= MAX_COMFORTABLE_S) || 1000;

/** @param {number} seconds */
function duration(seconds) {
  if (seconds < 90) return `${Math.max(1, Math.round(seconds))} s`;
  return seconds < 5400 ? `${Math.round(seconds / 60)} min` : `${number(Math.round(seconds / 3600))} h`;
}

export class StartCard {
  /** @param {import("./player.js").Player} player */
  constructor(player) {
    this.player = player;
    /** What the teacher picked. The choice applies whenever it fits the people present. */
    this.picked = { shape: "", algorithm: "" };
    /** Null while too few people are present.
     * @type {{shape: string, algorithm: string, speed: number} | null} */
    this.plan = null;
    this.starting = false;
    this.shapes = menu({ id: "class-shape" });
    this.shapes.addEventListener("change", () => this.pick({ shape: this.shapes.value }));
    this.fitting = html("option", { value: "" }, "fitting");
    this.speeds = menu({ id: "class-speed", title: "Steps per second" });
    this.speeds.append(this.fitting, ...SPEEDS.map((value) => html("option", { value }, `${value}/s`)));
    this.speeds.addEventListener("change", () => player.changed());
    this.seed = /** @type {HTMLInputElement} */ (html("input",
      { id: "class-seed", inputmode: "numeric", placeholder: "new each run", autocomplete: "off" }));
    this.measure = toggle("lobby-measure", "Students press Measure",
      (on) => player.command("class/measure", { on }));
    this.go = button({ id: "class-go", class: "primary" }, "", () => this.start());
    this.pace = html("th");
    this.rows = html("tbody");
    this.few = html("p", { class: "empty" }, "An election takes two. Wait for them, or add stand-ins.");
    this.table = html("table", { id: "class-algorithms" },
      html("thead", {}, html("tr", {}, html("th", {}, "Algorithm"), html("th", {}, "most rounds"), this.pace,
        html("th", {}, "full speed"))), this.rows);
    this.node = html("section", { id: "class-start", class: "card" },
      html("div", {}, this.table, this.few),
      html("div", { class: "settings" },
        html("label", {}, "Shape", this.shapes), html("label", {}, "Speed", this.speeds),
        html("label", {}, "Seed", this.seed), this.measure, this.go));
  }

  /** @param {{shape?: string, algorithm?: string}} choice */
  pick(choice) {
    Object.assign(this.picked, choice);
    this.player.changed();
  }

  get ready() {
    return this.plan !== null && !this.starting;
  }

  async start() {
    if (!this.plan || this.starting) return;
    const { player, plan: { shape, algorithm, speed } } = this;
    const seed = this.seed.value.trim();
    this.starting = true;
    player.changed();
    if (await player.command("class/start", { shape, algorithm, ...(seed ? { seed } : {}) })) {
      await player.setSpeed(speed);
      await player.command("play", {});
    }
    this.starting = false;
    player.changed();
  }

  /** @param {Estimate} estimate @param {number} speed */
  row({ name, rounds, seconds, suggested }, speed) {
    const radio = html("input", { type: "radio", name: "class-algorithm", value: name });
    const cells = [number(rounds), duration(Math.max(seconds, rounds / speed)), duration(seconds)];
    const row = html("tr", {},
      html("td", {}, html("label", {}, radio, name, suggested ? html("em", {}, "suggested") : "")),
      ...cells.map((text) => html("td", {}, text)));
    row.addEventListener("click", () => this.pick({ algorithm: name }));
    return row;
  }

  /** @param {Estimate[]} algorithms @param {Estimate} chosen @param {number} speed */
  showEstimates(algorithms, chosen, speed) {
    const focused = this.rows.contains(document.activeElement);
    setText(this.fitting, `fitting: ${fittingSpeed(chosen)}/s`);
    setText(this.pace, `at ${speed}/s`);
    refill(this.rows, [algorithms, speed], () => algorithms.map((each) => this.row(each, speed)));
    for (const radio of this.rows.querySelectorAll("input")) {
      radio.checked = radio.value === chosen.name;
      if (radio.checked && focused) radio.focus();
    }
  }

  /** @param {import("./class.js").Room} room */
  show({ shapes, algorithms, people, measure }) {
    const names = shapes.map(({ name }) => name);
    const shape = names.includes(this.picked.shape) ? this.picked.shape : names[0];
    const chosen = algorithms.find(({ name }) => name === this.picked.algorithm)
      || algorithms.find(({ suggested }) => suggested) || algorithms[0];
    refill(this.shapes, names, () => options(names));
    this.plan = null;
    if (shape && chosen) {
      this.plan = { shape, algorithm: chosen.name, speed: Number(this.speeds.value) || fittingSpeed(chosen) };
      if (this.shapes.value !== shape) this.shapes.value = shape;
      this.showEstimates(algorithms, chosen, this.plan.speed);
    }
    this.table.hidden = this.shapes.disabled = !this.plan;
    this.few.hidden = Boolean(this.plan);
    this.measure.setAttribute("aria-checked", String(measure));
    this.go.disabled = !this.ready;
    setText(this.go, this.starting ? "Starting…" : this.plan ? `Start with ${people.length}` : "Start");
  }
}
