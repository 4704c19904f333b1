/** Where runners hurt, from the top down. */

export const SIDED_PLACES = [
  "hip",
  "thigh",
  "hamstring",
  "knee",
  "shin",
  "calf",
  "Achilles",
  "ankle",
  "foot",
];
export const OTHER_PLACES = ["lower back", "somewhere else"];

export const ALL_PLACES = [
  ...SIDED_PLACES.flatMap((place) => [`left ${place}`, `right ${place}`]),
  "lower back",
];
