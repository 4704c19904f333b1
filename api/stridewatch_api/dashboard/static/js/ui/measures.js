/** Each measure's name, unit and one-sentence explanation. */

import { fixed, MISSING, thousands } from "./format.js";

/** @typedef {{label: string, meaning: string, unit?: string, decimals?: number}} Measure */

/** @satisfies {Record<string, Measure>} */
const TABLE = {
  control_entropy: {
    label: "Entropy",
    decimals: 2,
    meaning:
      "How unpredictable the running motion is from moment to moment: lower is more rigid, higher is more varied, and it is the change from the runner's own usual that counts.",
  },
  rms_g: {
    label: "RMS",
    unit: "g",
    decimals: 2,
    meaning:
      "How hard the body is shaken on average, with gravity taken out (root mean square acceleration).",
  },
  cadence_spm: { label: "Cadence", unit: "steps/min", meaning: "Steps a minute, counting both feet." },
  speed_kmh: {
    label: "Speed",
    unit: "km/h",
    decimals: 1,
    meaning: "The belt's speed, as the treadmill reports it.",
  },
  heart_rate_bpm: {
    label: "Heart rate",
    unit: "bpm",
    meaning: "Beats a minute, from a strap or a sensor that measures them.",
  },
  impact_peak_g: {
    label: "Impact peak",
    unit: "g",
    decimals: 1,
    meaning: "The largest vertical acceleration of a typical step.",
  },
  load_g: {
    label: "Load",
    unit: "g",
    meaning:
      "Every step's impact peak added up, so it grows with both the length and the hardness of running.",
  },
  step_regularity: {
    label: "Step regularity",
    decimals: 2,
    meaning: "How closely each step repeats the one before, where 1 is an exact copy.",
  },
  stride_regularity: {
    label: "Stride regularity",
    decimals: 2,
    meaning: "How closely each pair of steps repeats the pair before, where 1 is an exact copy.",
  },
  symmetry: {
    label: "Symmetry",
    decimals: 2,
    meaning:
      "Step regularity over stride regularity: near 1 the two legs move alike, though one sensor cannot say which leg differs.",
  },
  running: { label: "Running time", meaning: "Time spent running, without stops and walks." },
  status: {
    label: "Status",
    meaning:
      "How the latest steady run, in the most pressing setup in recent use, compares with the runner's own baseline: watch is one unusual run, and alert is a change that has lasted.",
  },
  trend: {
    label: "Entropy trend",
    meaning: "The entropy of recent runs, oldest on the left, over the runner's usual range.",
  },
  usual: {
    label: "Usual range",
    meaning: "Where about 19 in 20 of this runner's steady runs are expected to fall, allowing for cadence.",
  },
  detectable: {
    label: "Smallest detectable change",
    meaning: "A change in entropy smaller than this cannot be told from this runner's day-to-day variation.",
  },
  compliance: {
    label: "Compliance",
    meaning: "Runs recorded as a share of the runs that the team expects, since the runner's first.",
  },
  pain: {
    label: "Pain",
    meaning:
      "The worst pain of the last two weeks that no later report has replaced, from 0 (none) to 10 (the worst imaginable).",
  },
  axes: {
    label: "Axes",
    meaning:
      "Overall, called the resultant by programs, combines all directions of movement; the others are up and down, side to side, and forward and back.",
  },
  bouts: { label: "Bouts", meaning: "A bout is 30 seconds or more of running without a stop." },
  thirds: {
    label: "Early against late",
    meaning: "The first third of the running beside the last third; a change of pace moves these too.",
  },
  turning: {
    label: "Turning point",
    meaning: "The last speed before entropy clearly falls as the treadmill gets faster.",
  },
  loss: { label: "Samples lost", meaning: "The share of the sensor's samples that never arrived." },
  clipped: {
    label: "Samples clipped",
    meaning: "The share of samples at the limit of what the sensor can measure.",
  },
  true_rate: { label: "True rate", meaning: "How many samples a second the sensor really took." },
  gravity: {
    label: "Gravity",
    meaning: "The size of the average acceleration, which is near 1 g for a well-calibrated sensor.",
  },
  turned: {
    label: "Sensor turned",
    meaning: "How far the sensor rotated on the body during the run, which is large when a strap is loose.",
  },
};

/** @typedef {keyof typeof TABLE} MeasureName */

/** @type {Record<MeasureName, Measure>} */
export const MEASURES = TABLE;

/** @type {Record<Api.Signal, string>} */
export const SIGNALS = { resultant: "Overall", vt: "Vertical", ml: "Side to side", ap: "Fore and aft" };

export const AXES = /** @type {const} */ (["vt", "ml", "ap"]);
export const MAIN_MEASURES = /** @type {const} */ (["control_entropy", "rms_g", "cadence_spm"]);

/** @param {MeasureName} name @param {Api.Maybe | undefined} value */
export function figure(name, value) {
  return value != null && value >= 1000 ? thousands(value) : fixed(value, MEASURES[name].decimals);
}

/** @param {MeasureName} name @param {Api.Maybe | undefined} value */
export function withUnit(name, value) {
  return value == null ? MISSING : `${figure(name, value)} ${MEASURES[name].unit ?? ""}`.trim();
}

/** @param {MeasureName} name @param {{low: number, high: number}} band */
export function range(name, band) {
  return `${figure(name, band.low)} to ${withUnit(name, band.high)}`;
}
