// The form that adds any fault. Its fields come from the records that `qle faults` prints.
import { FAULTS } from "./catalogue.js";
import { byId, html, input, setText } from "./dom.js";

/** @param {{name: string, value: string, meaning: string}} key */
function field({ name, value, meaning }) {
  const box = html("input", { name, placeholder: value, autocomplete: "off", autocapitalize: "off" });
  return html("label", {}, name, box, html("small", { class: "muted" }, meaning));
}

function showKind() {
  const { summary, keys, own_keys: own } = FAULTS.find(({ name }) => name === input("fault-kind").value)
    ?? FAULTS[0];
  setText(byId("fault-summary"), summary);
  setText(byId("fault-error"), "");
  // A name serves only sweeps.
  const fields = keys.filter(({ name }) => name !== "name").map(field);
  byId("fault-keys").replaceChildren(...fields.slice(0, own),
    html("details", {}, html("summary", {}, "Where and when"), ...fields.slice(own)));
}

/** @param {import("./player.js").Player} player */
export function wireFaultForm(player) {
  const dialog = /** @type {HTMLDialogElement} */ (byId("fault-dialog"));
  byId("fault-kind").replaceChildren(...FAULTS.map(({ name }) => html("option", {}, name)));
  byId("fault-kind").addEventListener("change", showKind);
  showKind();
  byId("add-fault").addEventListener("click", () => dialog.showModal());
  byId("fault-cancel").addEventListener("click", () => dialog.close());
  byId("fault-form").addEventListener("submit", async (event) => {
    event.preventDefault();
    const values = [...byId("fault-keys").querySelectorAll("input")]
      .filter(({ value }) => value.trim()).map(({ name, value }) => `${name}=${value.trim()}`);
    const fault = [input("fault-kind").value, values.join(",")].filter(Boolean).join(":");
    setText(byId("fault-error"), "");
    player.seek(null);
    if (await player.command("fault", { fault }, (text) => setText(byId("fault-error"), text))) {
      dialog.close();
    }
  });
}
