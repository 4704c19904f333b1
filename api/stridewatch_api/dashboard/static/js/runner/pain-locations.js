/** The parts of the body that a pain report offers. */

const SIDED = ["hip", "thigh", "hamstring", "knee", "shin", "calf", "Achilles", "ankle", "foot"];

export const PAIN_LOCATIONS = [...SIDED.flatMap((part) => [`left ${part}`, `right ${part}`]), "lower back"];
