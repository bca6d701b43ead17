// The coordinator's HTTP API.

import { read } from "./json.js";

const token = new URLSearchParams(location.search).get("token") || "";

/** The request timeout: twice the longest time for which the server holds a response back. A
 * timeout is needed because a lost network does not close the connection. */
const DEADLINE_MS = 20000;
const PAUSE_MS = 20;

/** Above this speed, the page polls less often. No one can follow such a run, and drawing each
 * round would take a core from the parties. */
const FAST_ROUNDS_PER_S = 15;
const FAST_PAUSE_MS = 300;

/** An error response from the server. */
export class Refusal extends Error {}

/** @param {string} path @param {object} [body] @returns {Promise<any>} */
export async function request(path, body) {
  const headers = { Authorization: `Bearer ${token}`, "Content-Type": "application/json" };
  const options = body ? { method: "POST", headers, body: JSON.stringify(body) } : { headers };
  const abort = new AbortController();
  const deadline = setTimeout(() => abort.abort(new Error("The coordinator does not answer.")), DEADLINE_MS);
  const response = await fetch(`/api/${path}`, { ...options, signal: abort.signal })
    .finally(() => clearTimeout(deadline));
  if (response.ok) return read(response);
  const answer = await response.json().catch(() => ({}));
  throw new Refusal(answer.error || `The coordinator answered ${response.status}.`);
}

/** @param {number} ms */
const wait = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

/**
 * @typedef {{status: Status, header: Header, first: number, next: number, lines: any[]}} Batch
 * @param {(batch: Batch, fresh: boolean, gap: boolean) => void} receive
 * @param {(trouble: string) => void} complain
 */
export async function follow(receive, complain) {
  let [run, from, version] = [0, 0, 0];
  let mark = { round: 0, time: 0, isFast: false };
  for (let started = false; ;) {
    /** @type {Batch} */
    let batch;
    try {
      batch = await request(`events?run=${run}&from=${from}&version=${version}`);
    } catch (error) {
      if (error instanceof Refusal) return complain(`${error.message} Open the link that qle printed.`);
      complain("The coordinator does not answer. You can still look back through the run.");
      // Resetting the version makes the server answer the next request at once.
      version = 0;
      await wait(2000);
      continue;
    }
    const fresh = !started || batch.status.run !== run;
    receive(batch, fresh, batch.first > (fresh ? 0 : from));
    [run, from, version, started] = [batch.status.run, batch.next, batch.status.version, true];
    // A fast run then arrives in a few large batches, which leaves time to draw.
    const { round, over } = batch.status;
    if (Date.now() - mark.time >= FAST_PAUSE_MS) {
      const rate = 1000 * (round - mark.round) / (Date.now() - mark.time);
      mark = { round, time: Date.now(), isFast: !fresh && rate > FAST_ROUNDS_PER_S };
    }
    await wait(mark.isFast && !over ? FAST_PAUSE_MS : PAUSE_MS);
  }
}
