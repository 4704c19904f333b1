/** What a file can leave open, as fields. The server names these by their command-line options. */

import { h } from "../ui/dom.js";
import { input, select } from "../ui/forms.js";

const LABELS = {
  start: "Start",
  timezone: "Time zone",
  rate: "Sample rate",
  units: "Units",
  "date-order": "Date order",
  axes: "Axes",
};
const OPTION = new RegExp(`--(${Object.keys(LABELS).join("|")})\\b`, "g");
const FROM_FILE = ["", "As the file says"];

/** Whether one of these fields is its remedy. @param {string} message */
export const asksForOption = (message) => message.search(OPTION) >= 0;

/** @param {string} message */
export function inFormsWords(message) {
  return message
    .replaceAll(/\b(pass|give) (?=--)/g, "set ")
    .replaceAll("import it again", "upload it again")
    .replaceAll(" in the dashboard, under", " under")
    .replaceAll(" in the dashboard", " under Set-up")
    .replace(OPTION, (_, /** @type {keyof typeof LABELS} */ name) => `“${LABELS[name]}”`);
}

/** @param {string} [value] */
export function dateOrderField(value) {
  return select(
    LABELS["date-order"],
    "date_order",
    [FROM_FILE, ["dmy", "Day first"], ["mdy", "Month first"], ["ymd", "Year first"]],
    { value },
  );
}

/** @param {import("../ui/forms.js").Values} given */
export function fileOptionFields(given) {
  return [
    input(LABELS.start, "start", {
      type: "datetime-local",
      value: given.start,
      hint: "When the recording began. For a file that has no dates, or whose clock was ahead or never set.",
    }),
    h(
      "div",
      "field-row",
      input(
        LABELS.timezone,
        "timezone",
        { value: given.timezone, placeholder: "The team's" },
        Intl.supportedValuesOf("timeZone"),
      ),
      dateOrderField(given.date_order),
    ),
    h(
      "div",
      "field-row",
      input(LABELS.rate, "rate", {
        type: "number",
        min: 1,
        step: "any",
        value: given.rate,
        placeholder: "Hz",
      }),
      input(LABELS.units, "units", { value: given.units }, ["g", "m/s2", "mg"]),
      input(LABELS.axes, "axes", { value: given.axes, placeholder: "ml,vt,ap" }),
    ),
  ];
}
