// Builds nodes. Strings only ever become text, since names and labels come from files.

/** @typedef {Record<string, string | number>} Attributes */

/**
 * @template {Element} T
 * @param {T} node @param {Attributes} attributes @param {(Node | string)[]} children
 */
function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, String(value));
  node.append(...children);
  return node;
}

/** @param {string} tag @param {Attributes} attributes @param {(Node | string)[]} children */
export function html(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

/** @param {string} tag @param {Attributes} attributes @param {(Node | string)[]} children */
export function svg(tag, attributes = {}, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** @param {string} id */
export function byId(id) {
  const node = document.getElementById(id);
  if (!node) throw new Error(`the page has no #${id}`);
  return node;
}

/** @param {string} id */
export const input = (id) => /** @type {HTMLInputElement} */ (byId(id));

/** Sets a node's text. Unchanged text is left alone, so that screen readers do not repeat it.
 * @param {Element} node @param {string} text */
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

/** @param {number} value */
export const number = (value) => Number(value).toLocaleString("en-US");

/** @param {number} value @param {string} noun @param {string} plural */
export const count = (value, noun, plural = `${noun}s`) => `${number(value)} ${value === 1 ? noun : plural}`;

/** Formats a probability as a percentage. Rounding never makes it look impossible or certain.
 * @param {number} probability */
export function percent(probability) {
  if (probability < 1e-12) return "0%";
  if (probability > 1 - 1e-9) return "100%";
  if (probability < 0.001) return "<0.1%";
  return probability > 0.999 ? ">99.9%" : `${Number((100 * probability).toFixed(1))}%`;
}

/** @param {string} text @param {number} length */
export function clip(text, length) {
  const letters = [...text];
  return letters.length > length ? `${letters.slice(0, length - 1).join("")}…` : text;
}

/** The name of the member in a seat, or else the seat's name in the network file, or else "".
 * @param {Header} header @param {number} seat */
export const givenName = (header, seat) => header.names?.[seat] || header.labels[seat] || "";

/** @param {Header} header */
export const isNamed = (header) => header.labels.length > 0 || (header.names || []).some(Boolean);

/** @param {Header} header @param {number} seat */
export const partyName = (header, seat) => givenName(header, seat) || `party ${seat}`;

/** @param {number} share */
export function bar(share) {
  const filled = html("i");
  filled.style.width = `${100 * Math.min(1, share)}%`;
  return html("span", { class: "bar" }, filled);
}
