/** A glimpse of who is running now. The Live page has them all. */

import { Feed } from "../live/feed.js";
import { slimTile } from "../live/tile.js";
import { h } from "../ui/dom.js";

const MOST_SHOWN = 3;
const DRAW_EVERY_MS = 1000;

/** @param {import("../shell/visit.js").Visit} visit @param {Api.Sensor[]} streaming
 * @param {boolean} isMarked Whether the whole page is already marked as simulated. */
export async function liveStrip(visit, streaming, isMarked) {
  if (!streaming.length) return null;
  const feed = new Feed(visit);
  await feed.start();
  const tiles = streaming.slice(0, MOST_SHOWN).map(({ id }) => slimTile(visit, feed.of(id), !isMarked));
  const update = () => {
    for (const tile of tiles) tile.update();
  };
  update();
  visit.every(DRAW_EVERY_MS, update);
  return h(
    "section",
    { class: "live-strip", "aria-label": "Live now" },
    tiles.map(({ element }) => element),
  );
}
