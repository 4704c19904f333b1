/** Fields for how a sensor was worn. */

import { h } from "../ui/dom.js";
import { input, select } from "../ui/forms.js";

const PLACEMENTS = ["hip", "lower back", "chest", "upper back", "ankle", "foot"];
const SURFACES = [
  ["unknown", "Not stated"],
  ["outdoors", "Outdoors"],
  ["treadmill", "Treadmill"],
];

/** @param {{placement?: string, surface?: string}} [present] */
export function wearingFields({ placement = "unknown", surface } = {}) {
  return h(
    "div",
    "field-row",
    input(
      "Worn at",
      "placement",
      { value: placement === "unknown" ? "" : placement, maxlength: 128, placeholder: "Not stated" },
      PLACEMENTS,
    ),
    select("Surface", "surface", SURFACES, { value: surface }),
  );
}
