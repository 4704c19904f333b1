/** What lies behind a chart's lines: the usual range, stages or bouts, and marked moments. */

import { colour, font, remPx } from "./palette.js";

const ROOMY_REM = 3.6;

/**
 * @typedef {object} Backdrop Positions are in the chart's own x.
 * @property {Api.Band | null} [band]
 * @property {{from: number, to: number, label: string, shortLabel: string}[]} [spans]
 * @property {{at: number, label: string}[]} [moments]
 * @property {boolean} [isWordless] For a chart beneath one that already has the labels.
 */

/** @param {import("../../vendor/uplot/uPlot.esm.js")} plot @param {Backdrop} backdrop */
export function paintBackdrop(plot, { band, spans = [], moments = [], isWordless }) {
  const { ctx, bbox } = plot;
  const rem = remPx() * devicePixelRatio;
  /** @param {number} value */
  const x = (value) => plot.valToPos(value, "x", true);
  ctx.save();
  ctx.beginPath();
  ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
  ctx.clip();
  ctx.font = font(0.72 * rem);
  ctx.textBaseline = "top";

  if (band) {
    const [top, bottom] = [band.high, band.low].map((value) => plot.valToPos(value, "y", true));
    ctx.fillStyle = colour("band");
    ctx.fillRect(bbox.left, top, bbox.width, bottom - top);
  }
  ctx.textAlign = "center";
  spans.forEach(({ from, to, label, shortLabel }, index) => {
    const left = Math.max(x(from), bbox.left);
    const width = Math.min(x(to), bbox.left + bbox.width) - left;
    if (width <= 0) return;
    ctx.fillStyle = colour("ink", index % 2 ? 0 : 0.04);
    ctx.fillRect(left, bbox.top, width, bbox.height);
    const words = width > ROOMY_REM * rem ? label : shortLabel;
    ctx.fillStyle = colour("muted");
    if (!isWordless && ctx.measureText(words).width < width)
      ctx.fillText(words, left + width / 2, bbox.top + 0.35 * rem);
  });
  ctx.strokeStyle = ctx.fillStyle = colour("ink", 0.75);
  ctx.lineWidth = devicePixelRatio;
  ctx.setLineDash([0.2 * rem, 0.2 * rem]);
  moments.forEach(({ at, label }, index) => {
    ctx.beginPath();
    ctx.moveTo(x(at), bbox.top + (spans.length && !isWordless ? 1.3 * rem : 0));
    ctx.lineTo(x(at), bbox.top + bbox.height);
    ctx.stroke();
    if (isWordless) return;
    const side = x(at) > bbox.left + 0.6 * bbox.width ? -1 : 1;
    ctx.textAlign = side > 0 ? "left" : "right";
    ctx.fillText(label, x(at) + side * 0.3 * rem, bbox.top + bbox.height - (1 + (index % 2)) * rem);
  });
  ctx.restore();
}
