// What the page needs to know of a run's algorithm. A user's program has no record.

import { ALGORITHMS } from "./catalogue.js";

/** @param {Header} header */
const recordOf = ({ algorithm }) => ALGORITHMS.find(({ name }) => name === algorithm);

/** What a party draws, and which of those stays eligible.
 * @param {Header} header */
export const drawOf = (header) => recordOf(header)?.draws ?? { noun: "", best: "" };

/** @param {Header} header */
export const isClassical = (header) => recordOf(header)?.quantum === false;

/** Whether the algorithm's measurements are coin tosses.
 * @param {Header} header */
export const tossesCoins = (header) => isClassical(header) && drawOf(header).noun !== "";

/** @param {Header} header */
export const canReelect = (header) => Boolean(recordOf(header)?.reelects) && !header.directed;
