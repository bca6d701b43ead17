// The coins of a classical algorithm. The oracle tosses each as a qubit, but only the coin's
// probabilities are meaningful.

import { bar, count, html, number, percent } from "./dom.js";
import { cells, headings, magnitude } from "./state-terms.js";

const MAX_OUTCOMES = 16;

/** @param {Group} coin @param {string} side */
const odds = ({ amplitudes }, side) => amplitudes
  .filter(({ bits }) => bits === side).reduce((sum, term) => sum + magnitude(term) ** 2, 0);

/** Each way in which the coins can fall, with those in which all parties get the same first.
 * @param {Group[]} coins @param {number} parties */
function outcomes(coins, parties) {
  const total = 2 ** coins.length;
  const all = Array.from({ length: total }, (_, i) => {
    // An odd stride visits every outcome, and no coin looks certain in a list that is cut short.
    const value = total <= MAX_OUTCOMES ? i : (i * (Math.floor(total * 0.618) | 1)) % total;
    const bits = value.toString(2).padStart(coins.length, "0");
    const probability = coins.reduce((product, coin, column) => product * odds(coin, bits[column]), 1);
    const alike = parties > 1 && bits === bits.slice(0, coins.length / parties).repeat(parties);
    return { bits, probability, alike };
  });
  const alike = all.filter((each) => each.alike).sort((a, b) => a.bits.localeCompare(b.bits));
  return [...alike, ...all.filter((each) => !each.alike)];
}

/** @param {Header} header @param {State} state */
export function coinTable(header, state) {
  const complete = state.groups.length === state.group_count;
  // A trace holds only some of many coins, and then one of them stands for the rest.
  const coins = state.groups.slice(0, complete ? 12 : 1).sort((a, b) => a.columns[0] - b.columns[0]);
  const shares = [...new Set(coins.map(({ columns }) => columns[0]))].map((seat) => ({
    seat,
    names: coins.filter(({ columns }) => columns[0] === seat).map((_, i) => String.fromCharCode(97 + i)),
  }));
  const all = outcomes(coins, shares.length);
  const shown = all.slice(0, MAX_OUTCOMES);
  const largest = Math.max(...all.map(({ probability }) => probability));
  const section = html("section", { class: "group coins" },
    html("h3", {}, html("b", {}, count(state.group_count, "coin")), " about to fall, each on its own"));
  if (shares.length > 1) {
    const tie = all.reduce((sum, { alike, probability }) => sum + (alike ? probability : 0), 0);
    section.append(html("p", { class: "agreement" },
      "Chance that all get the same", bar(tie), html("b", {}, percent(tie))));
  }
  const notes = [
    "Probabilities only add up: they never cancel.",
    !complete && "One of the coins is shown.",
    shown.length < all.length && `${shown.length} of ${number(all.length)} outcomes are shown.`,
  ];
  section.append(html("p", { class: "summary" }, notes.filter(Boolean).join(" ")),
    html("ul", { class: all.length <= 4 ? "terms large" : "terms" },
      headings(header, shares, "coin", "probability"),
      ...shown.map(({ bits, probability, alike }) => html("li",
        { class: alike ? "outcome agreeing" : "outcome" },
        html("span", { class: "cells" }, ...cells(shares, bits)),
        bar(probability / largest), html("span", { class: "size" }, percent(probability))))));
  return section;
}
