/** Explains the pages' own terms. The measures are explained by the server. */

/** @typedef {{label: string, meaning: string}} Term */

/** @satisfies {Record<string, Term>} */
export const TERMS = {
  status: {
    label: "Status",
    meaning:
      "How the latest steady run, in the most pressing setup in recent use, compares with the runner's own baseline: watch is one unusual run, and alert is a change that has lasted.",
  },
  trend: {
    label: "Entropy trend",
    meaning: "The entropy of recent runs, oldest on the left, over the runner's usual range.",
  },
  usualRange: {
    label: "Usual range",
    meaning: "Where about 19 in 20 of this runner's steady runs are expected to fall, allowing for cadence.",
  },
  detectableChange: {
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
  turningPoint: {
    label: "Turning point",
    meaning: "The last speed before entropy clearly falls as the treadmill gets faster.",
  },
  loss: { label: "Samples lost", meaning: "The share of the sensor's samples that never arrived." },
  clipped: {
    label: "Samples clipped",
    meaning: "The share of samples at the limit of what the sensor can measure.",
  },
  trueRate: { label: "True rate", meaning: "How many samples a second the sensor really took." },
  gravity: {
    label: "Gravity",
    meaning: "The size of the average acceleration, which is near 1 g for a well-calibrated sensor.",
  },
  turned: {
    label: "Sensor turned",
    meaning: "How far the sensor rotated on the body during the run, which is large when a strap is loose.",
  },
};
