/** The last five minutes of entropy over the usual range, cheap enough to draw for many sensors at once. */

import { pathThrough, roomyRange, scale } from "../charts/arithmetic.js";
import { drawable, smooth } from "../charts/series.js";
import { svg } from "../ui/dom.js";

const WIDTH = 300;
const HEIGHT = 64;
const LONGEST_SHOWN_S = 300;
const SHORTEST_SHOWN_S = 60;
const EVERY_NTH_FRAME = 3;

export function trace() {
  const band = svg("rect", { class: "band", width: WIDTH, height: 0 });
  const line = svg("path", { class: "line" });
  let drawnVersion = -1;
  return {
    element: svg(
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
    /** @param {import("./watched.js").Watched} watched */
    update(watched) {
      if (drawnVersion !== watched.version) draw(watched, band, line);
      drawnVersion = watched.version;
    },
  };
}

/** @param {import("./watched.js").Watched} watched @param {SVGElement} band @param {SVGElement} line */
function draw({ series, nowS, run }, band, line) {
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
