/** Who changed what about a session, and when. */

import { h } from "../ui/dom.js";
import { capitalised } from "../ui/format.js";
import { card } from "../ui/layout.js";

/** @param {import("../shell/visit.js").Visit} visit @param {Api.Session} session */
export function historyCard(visit, { history, runner_id }) {
  const calendar = visit.calendarOf(runner_id);
  /** @param {[string, string | boolean | null]} change */
  const inWords = ([field, value]) => {
    if (field === "runner_id") return value ? `Given to ${visit.nameOf(String(value))}.` : "Given to nobody.";
    if (field === "excluded") return value ? "Excluded." : "Included again.";
    if (field === "started_at") return `Dated ${calendar.dayAndTime(String(value))}.`;
    if (field === "follows_assignments")
      return value ? "Given to whoever had the sensor." : "Kept with its runner.";
    if (field === "note" && value === "(removed)") return "Wrote a note.";
    if (field === "note") return value ? `Note: ${value}` : "Note removed.";
    return `${capitalised(field.replace("_", " "))}: ${value}.`;
  };
  const entries = history.map(({ at, by, changed }) =>
    h(
      "li",
      {},
      h("p", "hint", `${capitalised(by)} · ${calendar.dayAndTime(at)}`),
      h("p", "own-words", Object.entries(changed).map(inWords).join(" ")),
    ),
  );
  return card({ title: "Changes" }, h("ol", "history", entries));
}
