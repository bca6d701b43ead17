/** @param {import("./player.js").Player} player */
export function wireClass(player) { void player; }

/** @param {import("./player.js").Player} player */
export function showClass(player) { void player; }
