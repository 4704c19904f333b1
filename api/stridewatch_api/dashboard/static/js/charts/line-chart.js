/** A uPlot chart in the dashboard's style. Its key doubles as the read-out under the pointer. */

import uPlot from "../../vendor/uplot/uPlot.esm.js";
import { h, setText, svg } from "../ui/dom.js";
import { stopwatch } from "../ui/format.js";
import { formatMeasure } from "../ui/measures.js";
import { nonNull, paddedRange } from "./arithmetic.js";
import { bandKey, keyEntry } from "./marks.js";
import { colour, font, remPx } from "./palette.js";

/** @import { Child } from "../ui/dom.js" */

/**
 * @typedef {{label?: string, colour: string, dash?: number[], isFaint?: boolean, hasPoints?: boolean}} Line
 * @typedef {Backdrop & {x: number[], ys: (number | null)[][], xRange?: [number, number]}} ChartData
 * @typedef {{format: (x: number) => string, steps: number[]}} XAxis
 */

/** @type {XAxis} */
const ELAPSED = {
  format: stopwatch,
  steps: [5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200],
};

const DASHES = { resultant: undefined, vt: undefined, ml: [7, 4], ap: [2, 3] };

/** @param {Api.Signal} signal @param {string} label @returns {Line} */
export const signalLine = (signal, label) => ({ label, colour: signal, dash: DASHES[signal] });

export class LineChart {
  element = h("div", "chart");
  #canvasBox;
  #options;
  /** @type {ChartData} */
  #data = { x: [], ys: [] };
  /** @type {uPlot | undefined} */
  #plot;
  #bandKey = bandKey("Usual range");
  #cursorX = h("li", "cursor-x");
  #readings;

  /**
   * @param {object} options
   * @param {Api.Measure} options.measure
   * @param {Line[]} options.lines
   * @param {AbortSignal} options.signal Frees the chart.
   * @param {XAxis} [options.xAxis]
   * @param {string} [options.group] Charts of one group share their pointer and zoom.
   * @param {Child} [options.title]
   */
  constructor(options) {
    const { measure, lines, signal, title } = options;
    this.#options = options;
    this.#canvasBox = h("div", {
      class: "canvas-box",
      role: "img",
      "aria-label": `Chart of ${measure.label}`,
    });
    this.#readings = lines.map(() => h("b"));
    const entries = lines.map(({ label, colour: name, dash }, at) => {
      if (!label) return null;
      const entry = keyEntry(
        svg("path", { class: `swatch ${name}`, d: "M0 8h16", "stroke-dasharray": dash?.join(" ") }),
        label,
      );
      entry.append(this.#readings[at]);
      return entry;
    });
    this.element.append(
      h(
        "div",
        "chart-head",
        h("div", "chart-title", title),
        h("ul", "key", this.#cursorX, entries, this.#bandKey),
      ),
      this.#canvasBox,
    );
    if (signal.aborted) return;

    const resizing = new ResizeObserver(() => this.#fit());
    resizing.observe(this.#canvasBox);
    addEventListener("theme-changed", () => this.#plot?.redraw(false), { signal });
    document.fonts.ready.then(() => this.#plot?.redraw(false));
    signal.addEventListener("abort", () => {
      resizing.disconnect();
      this.#free();
    });
  }

  /** @param {ChartData} data */
  show(data) {
    this.#data = data;
    this.#bandKey.hidden = !data.band;
    this.#plot?.setData([data.x, ...data.ys]);
    return this;
  }

  /** Destroys the plot. Its last drawing stays in place, since the page may be on show for a moment more. */
  #free() {
    const root = this.#plot?.root;
    this.#plot?.destroy();
    this.#plot = undefined;
    if (root) this.#canvasBox.append(root);
  }

  #fit() {
    const size = { width: this.#canvasBox.clientWidth, height: this.#canvasBox.clientHeight };
    if (!size.width) return;
    if (this.#plot) this.#plot.setSize(size);
    else
      this.#plot = new uPlot(
        { ...size, ...this.#settings() },
        [this.#data.x, ...this.#data.ys],
        this.#canvasBox,
      );
  }

  /** @returns {Omit<uPlot.Options, "width" | "height">} */
  #settings() {
    const { measure, lines, group, xAxis = ELAPSED } = this.#options;
    const rem = remPx();
    const axis = {
      stroke: () => colour("muted"),
      font: font(0.75 * rem),
      ticks: { show: false },
      gap: 0.4 * rem,
    };
    return {
      padding: [0.4 * rem, 1.2 * rem, 0, 0],
      legend: { show: false },
      cursor: {
        y: false,
        points: { show: false },
        drag: { x: Boolean(group) },
        sync: group ? { key: group } : undefined,
      },
      scales: {
        x: { time: false, range: (_, first, last) => this.#data.xRange ?? [first, last] },
        y: { range: (_, low, high) => this.#yRange(low, high) },
      },
      axes: [
        {
          ...axis,
          size: 1.6 * rem,
          space: (this.#canvasBox.clientWidth < 30 * rem ? 3.1 : 5) * rem,
          grid: { show: false },
          incrs: xAxis.steps,
          values: (_, xs) => xs.map(xAxis.format),
        },
        {
          ...axis,
          size: 2.7 * rem,
          space: 2 * rem,
          grid: { stroke: () => colour("ink", 0.08), width: 1 },
          values: (_, ys) => ys.map((y) => formatMeasure(measure, y)),
        },
      ],
      series: [
        {},
        ...lines.map((line) => ({
          // One odd window at the edge of a bout should not squash the rest.
          auto: !line.isFaint,
          stroke: () => colour(line.colour, line.isFaint ? 0.3 : 1),
          width: (line.isFaint ? 0.065 : 0.13) * rem,
          dash: line.dash?.map((length) => length * devicePixelRatio),
          points: { show: Boolean(line.hasPoints), size: 0.5 * rem, fill: () => colour(line.colour) },
        })),
      ],
      hooks: {
        drawClear: [(plot) => paintBackdrop(plot, this.#data)],
        setCursor: [(plot) => this.#readOut(plot.cursor.idx)],
      },
    };
  }

  /** @param {number | null} low @param {number | null} high */
  #yRange(low, high) {
    const { band } = this.#data;
    const edges = nonNull([low, high, band?.low ?? null, band?.high ?? null]);
    // The faint lines do not set the range, so they are given room beyond that of the smooth ones.
    const room = this.#options.measure.min_span ?? 0;
    return paddedRange(edges, Math.max(...edges) - Math.min(...edges) + room);
  }

  /** @param {number | null | undefined} index */
  #readOut(index) {
    const { measure, xAxis = ELAPSED } = this.#options;
    const { x, ys } = this.#data;
    setText(this.#cursorX, index == null || !x.length ? "" : xAxis.format(x[index]));
    this.#readings.forEach((reading, at) => {
      setText(reading, index == null ? "" : formatMeasure(measure, ys[at]?.[index]));
    });
  }
}

const MIN_LABEL_WIDTH_REM = 3.6;

/**
 * @typedef {object} Backdrop Positions are in the chart's own x.
 * @property {Api.Band | null} [band]
 * @property {{from: number, to: number, label: string, shortLabel: string}[]} [spans]
 * @property {{at: number, label: string}[]} [markers]
 * @property {boolean} [hidesLabels] For a chart beneath one that already has the labels.
 */

/**
 * Paints what lies behind the lines: the usual range, stages or bouts, and markers.
 * @param {uPlot} plot @param {Backdrop} backdrop
 */
function paintBackdrop(plot, { band, spans = [], markers = [], hidesLabels }) {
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
    const text = width > MIN_LABEL_WIDTH_REM * rem ? label : shortLabel;
    ctx.fillStyle = colour("muted");
    if (!hidesLabels && ctx.measureText(text).width < width)
      ctx.fillText(text, left + width / 2, bbox.top + 0.35 * rem);
  });
  ctx.strokeStyle = ctx.fillStyle = colour("ink", 0.75);
  ctx.lineWidth = devicePixelRatio;
  ctx.setLineDash([0.2 * rem, 0.2 * rem]);
  markers.forEach(({ at, label }, index) => {
    ctx.beginPath();
    ctx.moveTo(x(at), bbox.top + (spans.length && !hidesLabels ? 1.3 * rem : 0));
    ctx.lineTo(x(at), bbox.top + bbox.height);
    ctx.stroke();
    if (hidesLabels) return;
    const side = x(at) > bbox.left + 0.6 * bbox.width ? -1 : 1;
    ctx.textAlign = side > 0 ? "left" : "right";
    ctx.fillText(label, x(at) + side * 0.3 * rem, bbox.top + bbox.height - (1 + (index % 2)) * rem);
  });
  ctx.restore();
}
