// The button that saves the room's votes as a file.

import { request } from "./api.js";
import { button } from "./class-widgets.js";
import { download } from "./download.js";

/** @param {string} id @param {import("./player.js").Player} player */
export const votesButton = (id, player) => button({ id, hidden: "" }, "Download votes", async () => {
  try {
    const { csv } = await request("class/votes");
    download("votes.csv", "text/csv", csv);
  } catch (error) {
    player.refused(`The votes cannot be downloaded. ${error instanceof Error ? error.message : error}`);
  }
});
