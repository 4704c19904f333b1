/**
 * The measures that the server declares: which ones a page lists, and how their values are read and printed.
 */

import { list } from "../api/client.js";
import { fixed, MISSING, thousands } from "./format.js";

/** A page shows these in a place of their own, or not at all. Every other measure is listed. */
const UNLISTED = new Set(["running_s", "steps", "incline_pct", "battery_pct", "distance_m"]);
/** These lead every list, in this order. The others follow in the server's. */
const LEADING = [
  "control_entropy",
  "rms_g",
  "cadence_spm",
  "impact_peak_g",
  "load_g",
  "step_regularity",
  "stride_regularity",
  "symmetry",
  "speed_kmh",
];
const HEADLINE_COUNT = 3;
const MAX_SHORT_UNIT_LENGTH = 2;

/** @type {Record<Api.Signal, string>} */
export const SIGNALS = { resultant: "Overall", vt: "Vertical", ml: "Side to side", ap: "Fore and aft" };
export const AXES = /** @type {const} */ (["vt", "ml", "ap"]);

/** @type {Api.Measure[]} */
let declared = [];

/** Fetches the declarations, once for each tab. The functions below need them. */
export async function loadMeasures() {
  if (declared.length) return;
  /** @param {Api.Measure} measure */
  const rank = ({ id }) => (LEADING.includes(id) ? LEADING.indexOf(id) : LEADING.length);
  declared = (await list("/measures")).sort((a, b) => rank(a) - rank(b));
}

/** @param {string} id */
export function getMeasure(id) {
  const measure = declared.find((each) => each.id === id);
  if (!measure)
    throw new Error(`The server has a measure, ${id}, that this page does not know. Reload the page.`);
  return measure;
}

/** The measure that leads every page. */
export const entropyMeasure = () => getMeasure("control_entropy");

export const listedMeasures = () => declared.filter(({ id }) => !UNLISTED.has(id));

/** Those with a value each second, in a series or a live frame. */
export const seriesMeasures = () => listedMeasures().filter(({ in_series }) => in_series);

/** Those of a series that are computed from the samples, and not read from a device. */
export const windowMeasures = () => seriesMeasures().filter(({ origin }) => origin === "windows");

export const axisMeasures = () => listedMeasures().filter(({ by_axis }) => by_axis);

export const baselineMeasures = () => declared.filter(({ has_baseline }) => has_baseline);

/** The few that head a session's page, and have a column in a list of sessions. */
export const headlineMeasures = () =>
  listedMeasures()
    .filter(({ has_baseline }) => has_baseline)
    .slice(0, HEADLINE_COUNT);

/**
 * Reads what a record holds under a measure's id, or null. The generated types know only the measures that were
 * declared when they were made, so entropy's entry stands for the type of any.
 * @template {{control_entropy: unknown}} Holder
 * @param {Holder | null | undefined} record @param {Api.Measure} measure
 * @returns {Holder["control_entropy"] | null}
 */
export function entryOf(record, { id }) {
  return record?.[/** @type {"control_entropy"} */ (id)] ?? null;
}

/**
 * Reads a measure from a frame, a stage or a comparison, where one that is by axis has an entry for each signal.
 * @template Value
 * @param {{control_entropy: Record<string, Value>} | undefined} record @param {Api.Measure} measure @param {Api.Signal} [signal]
 */
export function signalEntryOf(record, measure, signal = "resultant") {
  const entry = entryOf(record, measure);
  return /** @type {Value | null} */ ((measure.by_axis ? entry?.[signal] : entry) ?? null);
}

/**
 * Reads a measure's column from a series.
 * @param {Api.Columns} series @param {Api.Measure} measure @param {Api.Signal} [signal]
 */
export function columnOf(series, { id }, signal = "resultant") {
  return series[/** @type {"control_entropy"} */ (signal === "resultant" ? id : `${id}_${signal}`)];
}

/**
 * The label as it is written inside a sentence, where an abbreviation keeps its capitals.
 * @param {Api.Measure} measure
 */
export function nounOf({ label }) {
  const opening = label.slice(0, 2);
  return opening === opening.toUpperCase() ? label : label[0].toLowerCase() + label.slice(1);
}

/** @param {Api.Measure} measure @param {number | null | undefined} value */
export function formatMeasure({ decimals }, value) {
  return value != null && value >= 1000 ? thousands(value) : fixed(value, decimals);
}

/** @param {Api.Measure} measure @param {number | null | undefined} value */
export function formatWithUnit(measure, value) {
  return value == null ? MISSING : `${formatMeasure(measure, value)} ${measure.unit}`.trim();
}

/**
 * Formats a value for a narrow column, which has room for a short unit only.
 * @param {Api.Measure} measure @param {number | null} value
 */
export function formatCell(measure, value) {
  return (measure.unit.length <= MAX_SHORT_UNIT_LENGTH ? formatWithUnit : formatMeasure)(measure, value);
}

/** @param {Api.Measure} measure @param {Api.Band} band */
export function formatRange(measure, band) {
  return `${formatMeasure(measure, band.low)} to ${formatWithUnit(measure, band.high)}`;
}

/**
 * The usual range that a session was judged against, for a measure that has a say in its status.
 * @param {Api.Session} session @param {Api.Measure} measure
 */
export const statusBandOf = ({ assessments }, { id, opens_flags }) =>
  (opens_flags && assessments[id]?.band) || null;
