/** Small tiles of a few who are running now. The Live page has them all. */

import { Feed } from "../live/feed.js";
import { slimTile } from "../live/tile.js";
import { h } from "../ui/dom.js";

/** @import { PageContext } from "../shell/context.js" */

const MAX_TILES = 3;
const DRAW_EVERY_MS = 1000;

/** @param {PageContext} context @param {Api.Sensor[]} streaming
 * @param {boolean} isMarked Whether the whole page is already marked as simulated. */
export async function liveStrip(context, streaming, isMarked) {
  if (!streaming.length) return null;
  const feed = new Feed(context);
  await feed.start();
  const tiles = streaming.slice(0, MAX_TILES).map(({ id }) => slimTile(context, feed.of(id), !isMarked));
  const update = () => {
    for (const tile of tiles) tile.update();
  };
  update();
  context.every(DRAW_EVERY_MS, update);
  return h(
    "section",
    { class: "live-strip", "aria-label": "Live now" },
    tiles.map(({ element }) => element),
  );
}
