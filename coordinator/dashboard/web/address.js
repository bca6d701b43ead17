// The moment in the page's address, as in `#at=12.0&view=chart&party=1&call=13.2`.

/** @typedef {{cursor: Cursor | null, view: string, seat: number | null, call: Point | null}} Address
 * `call` is a call's round, and its place in that round. */

/** @param {string | null} text @returns {Point | null} */
function pair(text) {
  const found = /^(\d{1,15})\.(\d{1,15})$/.exec(text ?? "");
  return found && [Number(found[1]), Number(found[2])];
}

/** @returns {Address | null} */
export function readAddress() {
  const keys = new URLSearchParams(location.hash.slice(1));
  if (!keys.has("view")) return null;
  const [at, seat] = [pair(keys.get("at")), keys.get("party") ?? ""];
  return {
    cursor: at && { round: at[0], stop: at[1] },
    view: keys.get("view") ?? "",
    seat: /^\d{1,6}$/.test(seat) ? Number(seat) : null,
    call: pair(keys.get("call")),
  };
}

let timer = 0;

/** @param {Address} address */
export function writeAddress({ cursor, view, seat, call }) {
  const keys = [cursor && `at=${cursor.round}.${cursor.stop}`, `view=${view}`,
    seat !== null && `party=${seat}`, call && `call=${call.join(".")}`];
  const hash = `#${keys.filter(Boolean).join("&")}`;
  clearTimeout(timer);
  // A notebook's frame has no address, and the lesson keeps its page there. A browser refuses many
  // changes in a short time.
  if (location.protocol === "about:" || hash === location.hash) return;
  timer = setTimeout(() => location.hash.startsWith("#lesson") || history.replaceState(null, "", hash), 150);
}
