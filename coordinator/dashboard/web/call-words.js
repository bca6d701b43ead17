// A program's calls in plain words.
import { clip, count, partyName } from "./dom.js";
import { cursorOf } from "./story.js";

const [MAX_PARTIES_TOLD, MAX_CALLS_TOLD] = [3, 6];

/** The qubits that a party has made are q1, q2 and so on, and those that it has received r1, r2.
 * @param {number} qubit */
export const qubitName = (qubit) => (qubit < 0 ? `r${-qubit}` : `q${qubit}`);

/** @param {number} seconds */
export const milliseconds = (seconds) => `${Math.round(seconds * 1e6) / 1e3} ms`;

/** @param {number} round */
export const roundName = (round) => (round ? `round ${round}` : "start");

/** The start of a program's message, as text.
 * @param {Frame} frame */
export function textOf({ payload }) {
  const bytes = (payload.match(/../g) ?? []).map((pair) => parseInt(pair, 16));
  return new TextDecoder().decode(Uint8Array.from(bytes)).replace(/\p{Cc}/gu, "\ufffd");
}

/** The rest of a sentence whose subject is the party.
 * @param {Call} call */
export function callWords({ op, text = "", qubits = [], port, bits = "" }) {
  const [first, ...others] = qubits.map(qubitName);
  const names = qubits.map(qubitName).join(", ");
  const message = [text && `“${text}”`, names].filter(Boolean).join(" and ");
  const controls = others.map((name, place) => `${name} is ${bits[place]}`).join(" and ");
  const output = text && ` with the output ${text}`;
  return new Map(Object.entries({
    start: "starts",
    restart: text === "null" ? "restarts with nothing saved" : `restarts with the saved ${text}`,
    allocate: `makes ${names}`,
    not: controls ? `flips ${first} where ${controls}` : `applies X to ${first}`,
    gate: `applies ${text} to ${names}`,
    measure: `measures ${names} and reads ${[...bits].join(", ")}`,
    release: `releases ${names}`,
    probe: `gives ${names} to the probe “${text}”`,
    send: `sends ${message} on port ${port}`,
    receive: `receives ${message || "an erased qubit"} on port ${port}`,
    miss: `gets nothing on port ${port}, since ${text === "lost" ? "it was lost" : "its sender has crashed"}`,
    draw: `draws ${text}`,
    timeout: "times out",
    wait: `waits ${text} ms`,
    record: `records ${text}`,
    save: `saves ${text}`,
    print: `prints “${text}”`,
    done: `ends${output}`,
    lead: `ends as the leader${output}`,
    follow: `ends as a follower${output}`,
    abort: `aborts: ${text}`,
    omit: "makes more calls than a trace keeps",
  })).get(op) ?? op;
}

/** What the programs do at a cursor, or "" if they do nothing.
 * @param {import("./history.js").RunHistory} history @param {Cursor} cursor */
export function programWords(history, { round, stop }) {
  const { story, header } = history;
  /** @param {Call} call */
  const isNow = (call) => {
    const at = cursorOf(history, call);
    return at.round === round && at.stop === stop && call.op !== "start";
  };
  const acting = [...story.calls.keys()].sort((a, b) => a - b)
    .map((seat) => ({ seat, calls: [round, round + 1].flatMap((of) => story.inRound(seat, of))
      .filter(isNow) }))
    .filter(({ calls }) => calls.length);
  const told = acting.slice(0, MAX_PARTIES_TOLD).map(({ seat, calls }) => {
    const words = calls.slice(0, MAX_CALLS_TOLD).map((call) => clip(callWords(call), 70));
    const more = calls.length > words.length ? "; and more" : "";
    return `${partyName(header, seat).replace(/^party /, "Party ")} ${words.join("; ")}${more}.`;
  });
  const rest = acting.length - told.length;
  return [...told, ...(rest ? [`${count(rest, "more party acts", "more parties act")} too.`] : [])].join(" ");
}
