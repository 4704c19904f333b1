/** One sensor at a glance. */

import { pathThrough, roomyRange, scale } from "../charts/arithmetic.js";
import { drawable, smooth } from "../charts/series.js";
import { links } from "../shell/links.js";
import { badge } from "../ui/badges.js";
import { h, setText, slot, svg } from "../ui/dom.js";
import { percent, speed } from "../ui/format.js";
import { activity, health, reading, source, verdict } from "./readings.js";

const WIDTH = 300;
const HEIGHT = 64;
const LONGEST_SHOWN_S = 300;
const SHORTEST_SHOWN_S = 60;
const EVERY_NTH_FRAME = 3;

/** @param {import("../shell/visit.js").Visit} visit @param {import("./watched.js").Watched} watched */
export function tile(visit, watched) {
  const name = h("a", { href: links.sensor(watched.sensor) });
  const news = slot(h("span", "badges"));
  const band = svg("rect", { class: "band", width: WIDTH, height: 0 });
  const line = svg("path", { class: "line" });
  const parts = {
    activity: activity(),
    source: source(),
    health: health(),
    verdict: verdict("control_entropy"),
    entropy: reading("control_entropy", "Entropy"),
  };
  const lesser = [
    reading("rms_g", "RMS"),
    reading("cadence_spm", "Cadence"),
    reading("speed_kmh", "Speed"),
    reading("heart_rate_bpm", "Heart"),
  ];
  const element = h(
    "article",
    "card tile",
    h(
      "div",
      "card-head",
      h("div", {}, h("h2", {}, name), h("p", "hint", watched.sensor)),
      parts.activity.element,
    ),
    h(
      "div",
      "spread",
      h("dl", {}, parts.entropy.element),
      h("div", "tile-news", news.element, parts.verdict.element),
    ),
    svg(
      "svg",
      {
        class: "trace",
        viewBox: `0 0 ${WIDTH} ${HEIGHT}`,
        preserveAspectRatio: "none",
        "aria-hidden": "true",
      },
      band,
      line,
    ),
    h(
      "dl",
      "lesser",
      lesser.map((part) => part.element),
    ),
    h("div", "card-foot", parts.health.element, parts.source.element),
  );
  let drawnVersion = -1;

  function update() {
    const { run, isStale } = watched;
    element.classList.toggle("stale", isStale);
    setText(name, visit.nameOf(run.runner_id));
    for (const part of [...Object.values(parts), ...lesser]) part.update(watched);
    const notice = run.notices.at(-1);
    const stage = run.test?.stages.at(-1);
    news.show([notice?.t, Boolean(run.test), stage?.speed_kmh], () => [
      notice && badge("watch", notice.direction, `Drift of ${percent(Math.abs(notice.change))}`),
      run.test &&
        badge("info", "building", stage?.speed_kmh == null ? "Test" : `Stage at ${speed(stage.speed_kmh)}`),
    ]);
    if (drawnVersion !== watched.version) drawTrace(watched, band, line);
    drawnVersion = watched.version;
  }
  return { element, update };
}

/** @param {import("./watched.js").Watched} watched @param {SVGElement} band @param {SVGElement} line */
function drawTrace({ series, nowS, run }, band, line) {
  const { x: seconds, column } = drawable(series, nowS, run.test ? ["running", "walking"] : ["running"]);
  const entropy = smooth(column("control_entropy"));
  const usual = run.test ? null : run.usual.control_entropy;
  const shownS = Math.min(Math.max(-(seconds[0] ?? 0), SHORTEST_SHOWN_S), LONGEST_SHOWN_S);
  const x = scale([-shownS, 0], [0, WIDTH]);
  const y = scale(roomyRange([...entropy, usual?.low ?? null, usual?.high ?? null], 0.3), [HEIGHT, 0]);
  const points = entropy.map((value, at) => (value == null ? null : [x(seconds[at]), y(value)]));
  line.setAttribute(
    "d",
    pathThrough(points.filter((point, at) => !point || (points.length - 1 - at) % EVERY_NTH_FRAME === 0)),
  );
  band.setAttribute("y", String(usual ? y(usual.high) : 0));
  band.setAttribute("height", String(usual ? y(usual.low) - y(usual.high) : 0));
}
