/** A uPlot chart in the dashboard's style. Its key doubles as the read-out under the pointer. */

import uPlot from "../../vendor/uplot/uPlot.esm.js";
import { h, setText, svg } from "../ui/dom.js";
import { stopwatch } from "../ui/format.js";
import { figure, MEASURES } from "../ui/measures.js";
import { known, roomyRange } from "./arithmetic.js";
import { paintBackdrop } from "./backdrop.js";
import { bandKey, keyEntry } from "./marks.js";
import { colour, font, remPx } from "./palette.js";

/**
 * @typedef {{label?: string, colour: string, dash?: number[], isFaint?: boolean, hasPoints?: boolean}} Line
 * @typedef {import("./backdrop.js").Backdrop & {x: number[], ys: Api.Maybe[][], xRange?: [number, number]}} Picture
 * @typedef {{format: (x: number) => string, steps: number[]}} Abscissa
 */

/** @type {Abscissa} */
const ELAPSED = {
  format: stopwatch,
  steps: [5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200],
};

/** Beyond the smooth lines' range, for the faint ones to wander in. @type {Partial<Record<string, number>>} */
const ROOM = { control_entropy: 0.32, rms_g: 0.14, cadence_spm: 10, speed_kmh: 4, heart_rate_bpm: 16 };

const DASHES = { resultant: undefined, vt: undefined, ml: [7, 4], ap: [2, 3] };

/** @param {Api.Signal} signal @param {string} label @returns {Line} */
export const signalLine = (signal, label) => ({ label, colour: signal, dash: DASHES[signal] });

export class LineChart {
  element = h("div", "chart");
  #canvasBox;
  #options;
  /** @type {Picture} */
  #picture = { x: [], ys: [] };
  /** @type {uPlot | undefined} */
  #plot;
  #bandKey = bandKey("Usual range");
  #place = h("li", "place");
  #readings;

  /**
   * @param {object} options
   * @param {import("../ui/measures.js").MeasureName} options.measure
   * @param {Line[]} options.lines
   * @param {AbortSignal} options.signal Frees the chart.
   * @param {Abscissa} [options.abscissa]
   * @param {string} [options.group] Charts of one group share their pointer and zoom.
   * @param {import("../ui/dom.js").Child} [options.title]
   */
  constructor(options) {
    const { measure, lines, signal, title } = options;
    this.#options = options;
    this.#canvasBox = h("div", {
      class: "canvas-box",
      role: "img",
      "aria-label": `Chart of ${MEASURES[measure].label}`,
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
        h("ul", "key", this.#place, entries, this.#bandKey),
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

  /** @param {Picture} picture */
  show(picture) {
    this.#picture = picture;
    this.#bandKey.hidden = !picture.band;
    this.#plot?.setData([picture.x, ...picture.ys]);
    return this;
  }

  /** The last drawing stays in place, since the page may be on show for a moment more. */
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
        [this.#picture.x, ...this.#picture.ys],
        this.#canvasBox,
      );
  }

  /** @returns {Omit<uPlot.Options, "width" | "height">} */
  #settings() {
    const { measure, lines, group, abscissa = ELAPSED } = this.#options;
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
        x: { time: false, range: (_, first, last) => this.#picture.xRange ?? [first, last] },
        y: { range: (_, low, high) => this.#yRange(low, high) },
      },
      axes: [
        {
          ...axis,
          size: 1.6 * rem,
          space: (this.#canvasBox.clientWidth < 30 * rem ? 3.1 : 5) * rem,
          grid: { show: false },
          incrs: abscissa.steps,
          values: (_, xs) => xs.map(abscissa.format),
        },
        {
          ...axis,
          size: 2.7 * rem,
          space: 2 * rem,
          grid: { stroke: () => colour("ink", 0.08), width: 1 },
          values: (_, ys) => ys.map((y) => figure(measure, y)),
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
        drawClear: [(plot) => paintBackdrop(plot, this.#picture)],
        setCursor: [(plot) => this.#readOut(plot.cursor.idx)],
      },
    };
  }

  /** @param {Api.Maybe} low @param {Api.Maybe} high */
  #yRange(low, high) {
    const { band } = this.#picture;
    const edges = known([low, high, band?.low ?? null, band?.high ?? null]);
    return roomyRange(edges, Math.max(...edges) - Math.min(...edges) + (ROOM[this.#options.measure] ?? 0));
  }

  /** @param {number | null | undefined} index */
  #readOut(index) {
    const { measure, abscissa = ELAPSED } = this.#options;
    const { x, ys } = this.#picture;
    setText(this.#place, index == null || !x.length ? "" : abscissa.format(x[index]));
    this.#readings.forEach((reading, at) => {
      setText(reading, index == null ? "" : figure(measure, ys[at]?.[index]));
    });
  }
}
