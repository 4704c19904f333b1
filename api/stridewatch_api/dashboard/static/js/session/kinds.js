/** What sort of run a session was. Only easy runs make the baseline. */

import { badge } from "../ui/badges.js";

/** @type {Record<string, string>} */
export const KINDS = { easy: "Easy run", workout: "Workout", race: "Race" };

/** @param {Api.Session} session */
export function kindBadge({ test_id, kind, date_warning }) {
  if (date_warning) return badge("watch", "watch", "Date cannot be right");
  if (test_id) return badge("info", "building", "Treadmill test");
  return kind !== "easy" && badge("excluded", null, KINDS[kind] ?? kind);
}
