/** Live: a tile for each sensor, or the large view of one. */

import { links } from "../shell/links.js";
import { linkButton } from "../ui/buttons.js";
import { fill, h, setText } from "../ui/dom.js";
import { counted } from "../ui/format.js";
import { emptyState, pageHeader } from "../ui/layout.js";
import { explained } from "../ui/popovers.js";
import { Feed } from "./feed.js";
import { fullScreenButton } from "./full-screen.js";
import { largeView } from "./large-view.js";
import { connectionNotice } from "./readings.js";
import { tile } from "./tile.js";

const DRAW_EVERY_MS = 500;

/** @param {import("../shell/visit.js").Visit} visit @param {string} [sensor] */
export async function livePage(visit, sensor) {
  const feed = new Feed(visit, sensor);
  await feed.start();
  const { content, update } = sensor ? largeView(visit, feed, sensor) : allTiles(visit, feed);
  update();
  visit.every(DRAW_EVERY_MS, () => document.hidden || update());
  refreshForNewRunners(visit, feed);
  return content;
}

/** A wall screen stays open while runners are added elsewhere. @param {import("../shell/visit.js").Visit} visit @param {Feed} feed */
function refreshForNewRunners(visit, feed) {
  visit.every(5000, () => {
    const hasStranger = [...feed.watched.values()].some(
      ({ run }) => run.runner_id && !visit.runner(run.runner_id),
    );
    if (hasStranger && !feed.isLost) visit.refresh();
  });
}

/** @param {import("../shell/visit.js").Visit} visit @param {Feed} feed */
function allTiles(visit, feed) {
  /** @type {Map<string, ReturnType<typeof tile>>} */
  let tiles = new Map();
  const summary = h("span");
  const grid = h("div", "tiles");
  const connection = connectionNotice(feed);
  const nothing = h(
    "div",
    "card",
    emptyState(
      "pulse",
      "No sensor is streaming",
      "A tile appears here within seconds of a sensor being switched on near its base station or gateway.",
      visit.canEdit && linkButton("See the sensors", links.setup("sensors")),
    ),
  );
  const explanations = h(
    "p",
    "footnote glossary",
    /** @type {const} */ ([
      "control_entropy",
      "usual",
      "rms_g",
      "cadence_spm",
      "speed_kmh",
      "heart_rate_bpm",
      "loss",
    ]).map((name) => explained(name)),
  );
  const byName = new Intl.Collator(undefined, { numeric: true });
  /** @param {import("./watched.js").Watched} watched */
  const sortKey = ({ run, sensor }) => `${run.runner_id ? 0 : 1} ${visit.nameOf(run.runner_id)} ${sensor}`;

  function update() {
    const ours = [...feed.watched.values()]
      .filter(({ run }) => visit.teamOf(run.runner_id) === visit.team)
      .sort((a, b) => byName.compare(sortKey(a), sortKey(b)));
    if (ours.map(({ sensor }) => sensor).join("\n") !== [...tiles.keys()].join("\n")) {
      tiles = new Map(
        ours.map((watched) => [watched.sensor, tiles.get(watched.sensor) ?? tile(visit, watched)]),
      );
      fill(
        grid,
        [...tiles.values()].map(({ element }) => element),
      );
    }
    for (const each of tiles.values()) each.update();
    const running = ours.filter(({ isStale, activity }) => !isStale && activity === "running");
    setText(summary, `${counted(ours.length, "sensor")} · ${running.length} running`);
    nothing.hidden = ours.length > 0;
    grid.hidden = explanations.hidden = !nothing.hidden;
    connection.update();
  }
  const header = pageHeader({ above: summary, title: "Live", actions: fullScreenButton() });
  return { content: [header, connection.element, nothing, grid, explanations], update };
}
