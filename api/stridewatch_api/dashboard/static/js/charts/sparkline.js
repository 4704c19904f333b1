/** A runner's recent entropy over their usual range, small enough for a table. */

import { h, svg } from "../ui/dom.js";
import { MISSING, pluralize } from "../ui/format.js";
import { entropyMeasure, formatMeasure } from "../ui/measures.js";
import { paddedRange, pathThrough, scale } from "./arithmetic.js";
import { bandShape, statusMark } from "./marks.js";

const EDGE_PX = 6;

/** @param {Api.TrendPoint[]} trend @param {number} width @param {number} height */
export function sparkline(trend, width, height) {
  const runs = trend.flatMap(({ control_entropy: value, ...rest }) =>
    value == null ? [] : { value, ...rest },
  );
  if (!runs.length) return h("span", "muted", MISSING);
  const x = scale([0, Math.max(runs.length - 1, 7)], [EDGE_PX, width - EDGE_PX]);
  const y = scale(
    paddedRange(
      runs.flatMap(({ value, band }) => [value, band?.low ?? null, band?.high ?? null]),
      entropyMeasure().min_span ?? 0,
    ),
    [height, 0],
  );
  const label = `Entropy of the last ${pluralize(runs.length, "run")}, ending at ${formatMeasure(entropyMeasure(), runs.at(-1)?.value)}`;
  const radius = height > 50 ? 3.2 : 2.6;
  return svg(
    "svg",
    { class: "sparkline", viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label },
    bandShape(
      runs.map(({ band }, at) => ({ x: x(at), band })),
      y,
      EDGE_PX,
    ),
    svg("path", { class: "line", d: pathThrough(runs.map(({ value }, at) => [x(at), y(value)])) }),
    runs.map(
      ({ value, status }, at) =>
        (status === "alert" || status === "watch" || at === runs.length - 1) &&
        statusMark(status, x(at), y(value), radius),
    ),
  );
}
