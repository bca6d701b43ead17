// The lobby's card on how to join.

import { menu, options, refill } from "./class-widgets.js";
import { html, setText, svg } from "./dom.js";

/** The blank margin that scanners need, in modules. */
const QUIET_ZONE = 4;

/** @param {string[]} rows */
function qrCode(rows) {
  const side = rows.length + 2 * QUIET_ZONE;
  const dark = rows.flatMap((row, y) => [...row].map((bit, x) => (
    bit === "1" ? `M${x + QUIET_ZONE} ${y + QUIET_ZONE}h1v1h-1z` : "")));
  return svg("svg", { viewBox: `0 0 ${side} ${side}`, role: "img", "aria-label": "The address as a QR code" },
    svg("rect", { width: side, height: side, rx: 1.5 }), svg("path", { d: dark.join("") }));
}

/** The address as one would type it, with the code set apart.
 * @param {import("./class.js").Room} room */
export function shortAddress({ url, code }) {
  return [html("span", {}, url.slice(0, -code.length).replace("http://", "")), html("b", {}, code)];
}

export class JoinCard {
  /** @param {import("./player.js").Player} player */
  constructor(player) {
    this.title = html("h2");
    this.qr = html("div", { id: "class-qr" });
    this.url = html("p", { id: "class-url" });
    this.addresses = menu({ id: "class-address" });
    this.addresses.addEventListener("change", async () => {
      await player.command("class/address", { address: this.addresses.value });
      this.addresses.blur();
      player.changed();
    });
    this.picker = html("label", {}, "This machine", this.addresses);
    this.laptop = html("code", { id: "class-laptop" });
    this.node = html("section", { id: "class-join", class: "card" },
      this.title, this.qr, this.url, this.picker,
      html("p", { class: "muted" }, "On a laptop with qle, that page has this to copy:"), this.laptop);
  }

  /** @param {import("./class.js").Room} room */
  show(room) {
    setText(this.title, room.open ? "Scan to take part" : "The door is closed");
    this.node.classList.toggle("closed", !room.open);
    refill(this.qr, room.url, () => [qrCode(room.qr)]);
    refill(this.url, room.url, () => shortAddress(room));
    refill(this.addresses, room.addresses, () => options(room.addresses));
    if (document.activeElement !== this.addresses) this.addresses.value = room.address;
    this.picker.hidden = room.addresses.length < 2;
    // A line must not break at the hyphens of a flag.
    refill(this.laptop, room.laptop_line, () => room.laptop_line.trim().split(" ")
      .flatMap((word) => [html("span", {}, word), " "]));
  }
}
