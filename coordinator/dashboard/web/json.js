// Reads JSON so that an integer beyond 2^53 in a program's output is shown with all its digits.

/** Chromium and Firefox have `JSON.rawJSON`. Other browsers show a placeholder for such an integer,
 * rather than a rounded value.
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

/** @param {any} data @returns {boolean} */
const isRounded = (data) => reports(data).some((report) => hasLargeNumber(report.outputs));

/** Parses the outputs again from `text`, keeping all digits. `JSON.stringify` then writes each
 * number as it was received.
 * @param {any} data @param {string} text @returns {any} */
function withExactOutputs(data, text) {
  const exact = reports(JSON.parse(text, keepDigits));
  reports(data).forEach((report, index) => { report.outputs = exact[index].outputs; });
  return data;
}

/** Reads a response from the coordinator.
 * @param {Response} response @returns {Promise<any>} */
export async function read(response) {
  const copy = response.clone();
  const data = await response.json();
  return isRounded(data) ? withExactOutputs(data, await copy.text()) : data;
}

/** Parses a replay.
 * @param {string} text @returns {any} */
export function parse(text) {
  const data = JSON.parse(text);
  return isRounded(data) ? withExactOutputs(data, text) : data;
}
