/** Live: a tile for each sensor, or the large view of one. */

import { links } from "../shell/links.js";
import { fullScreenButton, linkButton } from "../ui/buttons.js";
import { fill, h, setText } from "../ui/dom.js";
import { pluralize } from "../ui/format.js";
import { TERMS } from "../ui/glossary.js";
import { emptyState, pageHeader } from "../ui/layout.js";
import { seriesMeasures } from "../ui/measures.js";
import { withHelp } from "../ui/popovers.js";
import { Feed } from "./feed.js";
import { largeView } from "./large-view.js";
import { connectionNotice } from "./readings.js";
import { tile } from "./tile.js";

/** @import { PageContext } from "../shell/context.js" */
/** @import { SensorState } from "./sensor-state.js" */

const DRAW_EVERY_MS = 500;

/** @param {PageContext} context @param {string} [sensor] */
export async function livePage(context, sensor) {
  const feed = new Feed(context, sensor);
  await feed.start();
  const { content, update } = sensor ? largeView(context, feed, sensor) : allTiles(context, feed);
  update();
  context.every(DRAW_EVERY_MS, () => document.hidden || update());
  refreshForNewRunners(context, feed);
  return content;
}

/**
 * Redraws the page when a sensor has an unknown runner. A wall screen stays open while runners are added
 * elsewhere.
 * @param {PageContext} context @param {Feed} feed
 */
function refreshForNewRunners(context, feed) {
  context.every(5000, () => {
    const hasUnknownRunner = [...feed.sensors.values()].some(
      ({ run }) => run.runner_id && !context.runner(run.runner_id),
    );
    if (hasUnknownRunner && !feed.isLost) context.refresh();
  });
}

/** @param {PageContext} context @param {Feed} feed */
function allTiles(context, feed) {
  /** @type {Map<string, ReturnType<typeof tile>>} */
  let tiles = new Map();
  const summary = h("span");
  const grid = h("div", "tiles");
  const connection = connectionNotice(feed);
  const emptyCard = h(
    "div",
    "card",
    emptyState(
      "pulse",
      "No sensor is streaming",
      "A tile appears here within seconds of a sensor being switched on near its base station or gateway.",
      context.canEdit && linkButton("See the sensors", links.setup("sensors")),
    ),
  );
  const [lead, ...others] = seriesMeasures();
  const explanations = h(
    "p",
    "footnote glossary",
    [lead, TERMS.usualRange, ...others, TERMS.loss].map((term) => withHelp(term)),
  );
  const byName = new Intl.Collator(undefined, { numeric: true });
  /** @param {SensorState} state */
  const sortKey = ({ run, sensor }) => `${run.runner_id ? 0 : 1} ${context.nameOf(run.runner_id)} ${sensor}`;

  function update() {
    const teamSensors = [...feed.sensors.values()]
      .filter(({ run }) => context.teamOf(run.runner_id) === context.team)
      .sort((a, b) => byName.compare(sortKey(a), sortKey(b)));
    if (teamSensors.map(({ sensor }) => sensor).join("\n") !== [...tiles.keys()].join("\n")) {
      tiles = new Map(
        teamSensors.map((state) => [state.sensor, tiles.get(state.sensor) ?? tile(context, state)]),
      );
      fill(
        grid,
        [...tiles.values()].map(({ element }) => element),
      );
    }
    for (const each of tiles.values()) each.update();
    const running = teamSensors.filter(({ isStale, activity }) => !isStale && activity === "running");
    setText(summary, `${pluralize(teamSensors.length, "sensor")} · ${running.length} running`);
    emptyCard.hidden = teamSensors.length > 0;
    grid.hidden = explanations.hidden = !emptyCard.hidden;
    connection.update();
  }
  const header = pageHeader({ above: summary, title: "Live", actions: fullScreenButton() });
  return { content: [header, connection.element, emptyCard, grid, explanations], update };
}
