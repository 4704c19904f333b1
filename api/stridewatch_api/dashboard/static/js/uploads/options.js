/** The fields for what a file can leave open. The server's messages name them by these labels. */

import { h } from "../ui/dom.js";
import { input, select } from "../ui/forms.js";

/** @import { Values } from "../ui/forms.js" */

const FROM_FILE = ["", "As the file says"];

/** @param {string} [value] */
export function dateOrderField(value) {
  return select(
    "Date order",
    "date_order",
    [FROM_FILE, ["dmy", "Day first"], ["mdy", "Month first"], ["ymd", "Year first"]],
    { value },
  );
}

/** @param {Values} given */
export function fileOptionFields(given) {
  return [
    input("Start", "start", {
      type: "datetime-local",
      value: given.start,
      hint: "When the recording began. For a file that has no dates, or whose clock was ahead or never set.",
    }),
    h(
      "div",
      "field-row",
      input(
        "Time zone",
        "timezone",
        { value: given.timezone, placeholder: "The team's" },
        Intl.supportedValuesOf("timeZone"),
      ),
      dateOrderField(given.date_order),
    ),
    h(
      "div",
      "field-row",
      input("Sample rate", "rate", {
        type: "number",
        min: 1,
        step: "any",
        value: given.rate,
        placeholder: "Hz",
      }),
      input("Units", "units", { value: given.units }, ["g", "m/s2", "mg"]),
      input("Axes", "axes", { value: given.axes, placeholder: "ml,vt,ap" }),
    ),
  ];
}
