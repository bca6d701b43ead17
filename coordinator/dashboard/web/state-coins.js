// The coins of a classical algorithm. The oracle tosses each as a qubit, but only the coin's
// probabilities are meaningful.

import { bar, count, html, number, percent } from "./dom.js";
import { cells, magnitude, partyCells } from "./state-terms.js";

const MAX_OUTCOMES = 16;

/** @param {Group} coin @param {string} side */
const odds = ({ amplitudes }, side) => amplitudes
  .filter(({ bits }) => bits === side).reduce((total, term) => total + magnitude(term) ** 2, 0);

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

/** A row of the table. Every row's bar has the same length at 100%.
 * @param {string} kind @param {Element} subject @param {number} probability */
const row = (kind, subject, probability) => html("li", { class: kind },
  subject, bar(probability), html("b", { class: "size" }, percent(probability)));

/** @param {{probability: number}[]} some */
const sum = (some) => some.reduce((total, { probability }) => total + probability, 0);

/** @param {Header} header @param {State} state */
export function coinTable(header, state) {
  const complete = state.groups.length === state.group_count;
  // A trace holds only some of many coins, and then one of them stands for the rest.
  const coins = state.groups.slice(0, complete ? 12 : 1).sort((a, b) => a.columns[0] - b.columns[0]);
  const shares = [...new Set(coins.map(({ columns }) => columns[0]))].map((seat) => ({
    seat,
    names: coins.filter(({ columns }) => columns[0] === seat).map(() => ""),
  }));
  const all = outcomes(coins, shares.length);
  const shown = all.slice(0, MAX_OUTCOMES);
  const rest = all.slice(MAX_OUTCOMES);
  const whose = coins.length > shares.length ? "coins of party" : "coin of party";
  const listed = rest.length ? `${shown.length} of ${number(all.length)}` : `all ${all.length}`;
  const table = html("ul", { class: all.length <= 4 ? "terms large" : "terms" },
    html("li", { class: "headings" },
      html("div", {}, html("span", { class: "whose" }, whose), `${listed} outcomes`),
      html("div", { class: "parties" }, partyCells(header, shares),
        html("span", { class: "values" }, "probability"))),
    ...shown.map(({ bits, probability, alike }) => row(alike ? "outcome agreeing" : "outcome",
      html("span", { class: "cells" }, ...cells(shares, bits)), probability)));
  if (rest.length) table.append(row("rest", html("span", {}, `${number(rest.length)} others`), sum(rest)));
  if (shares.length > 1) {
    const tie = sum(all.filter(({ alike }) => alike));
    table.prepend(row("agreement agreeing", html("span", {}, "All the same"), tie));
  }
  const note = complete ? "" : " One of the coins is shown.";
  return html("section", { class: "group coins" },
    html("h3", {}, html("b", {}, count(state.group_count, "coin")), " about to fall, each on its own"),
    html("p", { class: "summary" }, `Probabilities only add up: they never cancel.${note}`), table);
}
