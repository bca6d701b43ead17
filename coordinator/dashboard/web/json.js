// Reads JSON so that an integer beyond 2^53 in a program's output is shown with all its digits.

/** Chromium and Firefox have this. Elsewhere such an integer is named, and not shown rounded.
 * @type {((text: string) => unknown) | undefined} */
const rawJSON = Reflect.get(JSON, "rawJSON");

/** @param {string} _key @param {unknown} value @param {{source?: string}} [context] */
function keepDigits(_key, value, context) {
  if (typeof value !== "number" || !hasLargeNumber(value)) return value;
  return rawJSON && context?.source ? rawJSON(context.source) : "a large number; see the report";
}

/** @param {unknown} value @returns {boolean} */
function hasLargeNumber(value) {
  if (typeof value === "number") return Math.abs(value) > Number.MAX_SAFE_INTEGER;
  return typeof value === "object" && value !== null && Object.values(value).some(hasLargeNumber);
}

/** @param {any} data @returns {any[]} */
const reports = (data) => (data.lines || []).flatMap((/** @type {any} */ line) => line.report || []);

/** Parses an answer or a replay. `JSON.stringify` then writes each of its outputs as it came.
 * @param {string} text @returns {any} */
export function parse(text) {
  const data = JSON.parse(text);
  const plain = reports(data);
  if (!plain.some((report) => hasLargeNumber(report.outputs))) return data;
  reports(JSON.parse(text, keepDigits)).forEach((exact, index) => { plain[index].outputs = exact.outputs; });
  return data;
}
