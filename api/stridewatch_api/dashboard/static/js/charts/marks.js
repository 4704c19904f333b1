/** What the SVG charts share: a shape for each status, the usual band, and the key. */

import { h, svg } from "../ui/dom.js";
import { pathThrough } from "./arithmetic.js";

/** @import { Child } from "../ui/dom.js" */

/** @param {Api.Status} status @param {number} x @param {number} y @param {number} r */
export function statusMark(status, x, y, r) {
  const big = 1.45 * r;
  const outlines = {
    alert: `M${x} ${y - 1.15 * big}l${1.1 * big} ${1.9 * big}h${-2.2 * big}z`,
    watch: `M${x} ${y - big}l${big} ${big}l${-big} ${big}l${-big} ${-big}z`,
    excluded: `M${x - r} ${y - r}l${2 * r} ${2 * r}m0 ${-2 * r}l${-2 * r} ${2 * r}`,
  };
  if (status === "normal" || status === "building")
    return svg("circle", { class: `mark ${status}`, cx: x, cy: y, r });
  return svg("path", { class: `mark ${status}`, d: outlines[status] });
}

/**
 * The usual range at each run. It is broken wherever a run had none, as after a new baseline.
 * @param {{x: number, band: Api.Band | null}[]} points @param {(value: number) => number} y @param {number} overhangPx
 */
export function bandShape(points, y, overhangPx) {
  /** @type {{x: number, band: Api.Band}[][]} */
  const segments = [];
  points.forEach(({ x, band }, at) => {
    if (!band) return;
    if (!points[at - 1]?.band) segments.push([{ x: x - overhangPx, band }]);
    segments.at(-1)?.push({ x, band });
    if (!points[at + 1]?.band) segments.at(-1)?.push({ x: x + overhangPx, band });
  });
  const outlines = segments.map((segment) =>
    pathThrough([
      ...segment.map(({ x, band }) => [x, y(band.high)]),
      ...segment.toReversed().map(({ x, band }) => [x, y(band.low)]),
    ]),
  );
  return svg("path", { class: "band", d: outlines.join("") });
}

/** @param {Child} drawing On a 16 by 16 grid. @param {string} label */
export function keyEntry(drawing, label) {
  return h("li", {}, svg("svg", { viewBox: "0 0 16 16", "aria-hidden": "true" }, drawing), label);
}

/** @param {string} label */
export const bandKey = (label) =>
  keyEntry(svg("rect", { class: "band", x: 0, y: 3, width: 16, height: 10, rx: 2 }), label);
