// The server writes catalogue.js from the records of the algorithms and the faults, in files.rs.

export const ALGORITHMS: {
  name: string;
  summary: string;
  quantum: boolean;
  /** What a party draws, and which of those stays eligible. */
  draws: { noun: string; best: string } | null;
  /** Whether the survivors of a crash can run the algorithm again. */
  reelects: boolean;
}[];

export const FAULTS: {
  name: string;
  /** Whether the fault disturbs qubits. */
  noise: boolean;
  summary: string;
  /** All its keys. The first `own_keys` of them are special to its kind. */
  keys: { name: string; value: string; meaning: string }[];
  own_keys: number;
  button: { label: string; values: string; hint: string } | null;
}[];

/** The values of the scenario keys that have a menu. */
export const CHOICES: Record<string, string[]>;
