// The types that the modules share. This file is not a module, so the types are global to the type
// checker.

/**
 * @typedef {[number, number]} Point
 * @typedef {{round: number, stop: number}} Cursor
 * @typedef {"moment" | "round" | "subroutine" | "phase"} Stride
 * @typedef {{from: number, from_port: number, to: number, to_port: number, km?: number | null}} Link
 * @typedef {{quantum_rounds: number, qubits_sent: number, classical_messages: number,
 *   classical_bytes: number}} Costs
 */

/**
 * @typedef {object} Header
 * @property {string} topology
 * @property {string} algorithm
 * @property {string | null} seed Null while it is hidden.
 * @property {string} outcomes
 * @property {number} parties
 * @property {boolean} directed
 * @property {number | null} bound
 * @property {number | null} [diameter]
 * @property {string[]} labels
 * @property {(string | null)[]} [names] The members in the seats. The page adds them from the status.
 * @property {(Point | null)[]} [positions]
 * @property {Link[]} links
 * @property {string[]} faults
 * @property {Fault[]} fault_data
 * @property {string} [on_crash]
 * @property {Record<string, number | null>} [bounds]
 */

/**
 * @typedef {object} Status
 * @property {number} run
 * @property {number} version
 * @property {boolean} control
 * @property {boolean} playing
 * @property {number} speed
 * @property {number} round
 * @property {number} stop
 * @property {boolean} settled
 * @property {boolean} over
 * @property {string | null} error
 * @property {{oracle: boolean, seats: boolean[], names?: (string | null)[]}} attendance
 * @property {number} [resends]
 * @property {string | null} [oracle_work]
 * @property {Fault[]} faults
 */

/**
 * @typedef {{id: number, kind: string, fault: string, link: Point | null, party: number | null,
 *   side: number[] | null, all_links: boolean, rounds: [number, number | null],
 *   time_ms: [number, number | null], spacing_km: number | null, at_once: boolean}} Fault
 * @typedef {{from: number, to: number, port: number, qubits: number, bytes: number, payload: string,
 *   round: number, emulated_s?: number, arrival_s?: number | null, held?: boolean}} Frame
 * @typedef {{round: number, seat: number, op: string, emulated_s: number, step?: number, text?: string,
 *   qubits?: number[], port?: number, bits?: string, file?: string, line?: number, code?: string,
 *   place: number}} Call
 * @typedef {{call: Call | null, goTo: (call: Call) => void,
 *   goToRound: (round: number, seat: number) => void}} Focus The call that the viewer has chosen.
 * @typedef {{round: number, step: number, seat: number, bits: number[], probability: number,
 *   names?: string[]}} Measurement
 * @typedef {{step: number, seat: number, label: string}} Step
 * @typedef {{label: unknown, depth: number, edges: {far_port: number, child: number}[]}} ViewNode
 * @typedef {{seat: number, depth: number, size: number, nodes: ViewNode[]}} View
 * @typedef {{label: string | null, phases: number, ineligible: number[], costs: Costs,
 *   emulated_s?: number | null, crashed?: number[], alarmed?: number[], restart?: number | null,
 *   election?: number, winners?: number[]}} Settled
 * @typedef {{seat: number, injected: boolean}} Crash
 * @typedef {{kind: string, seat: number, to: number | null}} FaultEvent
 * @typedef {{round: number, action: string, id: number, fault: string, fault_data?: Fault}} Action
 * @typedef {{status: string, parties?: number, name?: number, parent_port?: number, ones?: number,
 *   map?: {links: Link[], inputs?: (number | null)[]}, output?: unknown}} Output
 * @typedef {{verdict: string, leaders: number[], reason?: string, outputs: Output[], elections?: number,
 *   probes?: Record<string, {fidelity: number | null}>,
 *   runtime?: {resends: number, faults: Record<string, number>}}} Report
 * @typedef {{bits: number, largest: number, informed: Set<number>}} Spread
 * @typedef {{bits: string, re: number, im: number}} Amplitude
 */

/**
 * @typedef {object} Group
 * @property {number} size
 * @property {number} terms
 * @property {number | null} [stabilizer_dimension] If set, there are 2^dimension terms.
 * @property {{seat: number, qubits: number}[]} holders
 * @property {number[]} columns
 * @property {string[]} [names] The algorithm's names for the qubits in the columns.
 * @property {Amplitude[]} amplitudes
 * @property {number | null} agreement
 */

/**
 * @typedef {object} State
 * @property {number} step
 * @property {"pending" | "done"} stage
 * @property {boolean} measures
 * @property {number} live_qubits
 * @property {boolean} too_large
 * @property {number} group_count
 * @property {Group[]} groups
 * @property {number[]} [entangled] The entangled seats, including those of omitted groups.
 */

/**
 * @typedef {object} Round The lines of one round: what the parties did before its frames, and the frames.
 * @property {number} weight Roughly its memory, in short lines.
 * @property {Frame[]} frames
 * @property {number} qubits
 * @property {number} messages
 * @property {number} bytes
 * @property {Measurement[]} measurements Without those of unused qubits.
 * @property {Set<number>} cleanUps The steps in which unused qubits were measured.
 * @property {Step[]} steps
 * @property {{seat: number, eligible: boolean}[]} phases
 * @property {View[]} views
 * @property {State[]} stops
 * @property {State | null} state
 * @property {FaultEvent[]} faultEvents
 * @property {Crash[]} crashes
 * @property {number} drops
 * @property {Settled | null} settled
 */

/**
 * @typedef {object} Recovery How far the parties have come with their crashes and elections.
 * @property {Set<number>} crashed
 * @property {Crash[]} fresh The crashes that have just happened.
 * @property {Set<number>} alarmed
 * @property {number | null} restart The first round of the next election, during an alarm.
 * @property {number} election Counted from 1.
 * @property {boolean} begins Whether a later election begins with the next round.
 * @property {Set<number>} winners
 */

/**
 * @typedef {object} Scene Everything that is true at one cursor.
 * @property {Header} header
 * @property {Cursor} cursor
 * @property {string | null} label
 * @property {number} phases
 * @property {number[]} survivors How many were eligible after each of the latest phases.
 * @property {boolean} phaseEnds Whether a phase ends with this round's frames.
 * @property {string[]} statuses
 * @property {Recovery} recovery
 * @property {Frame[]} frames
 * @property {State | null} state
 * @property {State | null} stop
 * @property {Group[]} changed The groups that this stop made or altered.
 * @property {Measurement[]} measured The measurements of this stop's step, once it is done.
 * @property {Costs} costs
 * @property {number} emulated Seconds on the emulated clock, up to the last settled round.
 * @property {number} drops
 * @property {Spread | null} spread How far the largest label has spread.
 * @property {Fault[]} faults
 * @property {FaultEvent[]} faultEvents
 * @property {Report | null} report Only at the last moment.
 */
