// The names that the paper's algorithms give their qubits.

/** A qubit of this name is measured only to get rid of it. */
export const UNUSED = "unused";

/** @type {Map<string, string>} */
export const MEANINGS = new Map([
  ["R₀", "its bit"], ["R₁", "its label’s second bit"], ["S", "1 if the bits differ"],
  ["X⁰", "1 if a 0 was seen"], ["X¹", "1 if a 1 was seen"], ["R′", "an entangled copy of a bit"],
  [UNUSED, "no longer needed"],
]);

/** The heading of a qubit's column.
 * @param {string} name */
export const symbol = (name) => (name === UNUSED ? "·" : name);

/** @param {{names?: string[]}} measurement */
export const isLabel = ({ names = [] }) => names.join() === "R₀,R₁";

/** Converts bits to a number. The most significant bit comes first.
 * @param {number[]} bits */
export const valueOf = (bits) => bits.reduce((value, bit) => 2 * value + bit, 0);

/** The part of a measurement that is a result.
 * @param {Measurement} measurement @returns {Measurement} */
export function withoutUnused(measurement) {
  const { bits, names = [] } = measurement;
  return {
    ...measurement,
    bits: bits.filter((_, place) => names[place] !== UNUSED),
    names: names.filter((name) => name !== UNUSED),
  };
}
