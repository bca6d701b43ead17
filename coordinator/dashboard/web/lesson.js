/** @param {import("./player.js").Player} player */
export function wireLesson(player) { void player; }

/** @param {import("./player.js").Player} player */
export function showLesson(player) { void player; }
