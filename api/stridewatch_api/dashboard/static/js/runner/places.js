/** Where runners hurt. */

const SIDED = ["hip", "thigh", "hamstring", "knee", "shin", "calf", "Achilles", "ankle", "foot"];

export const PLACES = [...SIDED.flatMap((place) => [`left ${place}`, `right ${place}`]), "lower back"];
