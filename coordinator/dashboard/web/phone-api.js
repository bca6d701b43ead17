// A phone's requests, and the loop that keeps it up to date.

/** The server holds a poll for 10 s, so a longer silence is a lost connection. */
const DEADLINE_MS = 14000;
const PAUSE_MS = 100;

/** The pause after a response that has skipped rounds. No one can read a run that is so fast. */
const FAST_PAUSE_MS = 600;
const RETRY_MS = 1000;

/** An error response from the server. */
export class Refusal extends Error {
  /** @param {number} status @param {string} message */
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

/** @param {string} path @param {string} key @param {object} [body] @returns {Promise<any>} */
export async function request(path, key, body, control = new AbortController()) {
  const timer = setTimeout(() => control.abort(), DEADLINE_MS);
  try {
    const response = await fetch(`/api/phone/${path}`, {
      headers: { "Content-Type": "application/json", ...(key ? { Authorization: `Bearer ${key}` } : {}) },
      signal: control.signal,
      ...(body ? { method: "POST", body: JSON.stringify(body) } : {}),
    });
    if (response.ok) return await response.json();
    const answer = await response.json().catch(() => ({}));
    throw new Refusal(response.status, answer.error || `The class answered ${response.status}.`);
  } finally {
    clearTimeout(timer);
  }
}

/** Follows a seat until the server no longer knows its key.
 * @param {string} key
 * @param {(view: import("./phone.js").PhoneView) => void} receive
 * @param {(failures: number) => void} complain Receives how many polls in a row have failed. */
export async function follow(key, receive, complain) {
  let control = new AbortController();
  // A poll from before a screen lock or a network change may never be answered.
  const wake = () => document.hidden || control.abort();
  document.addEventListener("visibilitychange", wake);
  window.addEventListener("online", wake);
  for (let seen = "", failures = 0, round = 0; ;) {
    let pause = PAUSE_MS;
    control = new AbortController();
    try {
      const view = await request(`state?seen=${encodeURIComponent(seen)}`, key, undefined, control);
      [seen, failures] = [view.version, 0];
      if (view.party && view.party.round > round + 2) pause = FAST_PAUSE_MS;
      round = view.party?.round ?? 0;
      receive(view);
    } catch (error) {
      if (error instanceof Refusal && error.status === 401) break;
      // With nothing seen, the next poll is answered at once.
      seen = "";
      complain(++failures);
    }
    await new Promise((resolve) => setTimeout(resolve, failures > 1 ? RETRY_MS : pause));
  }
  document.removeEventListener("visibilitychange", wake);
  window.removeEventListener("online", wake);
}
