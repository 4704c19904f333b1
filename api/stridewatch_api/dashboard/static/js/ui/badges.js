/** Small labels. Each has its own words and shape, so none depends on colour. */

import { h } from "./dom.js";
import { icon } from "./icons.js";

/** @import { IconName } from "./icons.js" */

/** @type {Record<Api.Status, string>} */
export const STATUS_LABELS = {
  building: "Building",
  normal: "Normal",
  watch: "Watch",
  alert: "Alert",
  excluded: "Excluded",
};

/** @param {string} tone @param {IconName | null} iconName @param {string} text */
export function badge(tone, iconName, text) {
  return h("span", `badge tone-${tone}`, iconName && icon(iconName), text);
}

/** @param {Api.Status} status */
export const statusBadge = (status) => badge(status, status, STATUS_LABELS[status]);

/** Marks simulated or replayed data. @param {string | undefined} source */
export function sourceBadge(source) {
  if (source === "simulated") return badge("simulated", "flask", "Simulated");
  return source === "replayed" && badge("simulated", "play", "Replayed");
}

/** @param {number} level */
export function painLevel(level) {
  return h("span", `pain-level tone-${level >= 4 ? "pain" : "excluded"}`, `${level}/10`);
}

/**
 * The label of each kind of run. Only easy runs make the baseline.
 * @type {Record<Api.Session["kind"], string>}
 */
export const RUN_KINDS = { easy: "Easy run", workout: "Workout", race: "Race" };

/**
 * Marks a session that is not an easy run, or whose date is wrong.
 * @param {Pick<Api.Session, "test_id" | "kind" | "date_warning">} session
 */
export function kindBadge({ test_id, kind, date_warning }) {
  if (date_warning) return badge("watch", "watch", "Date cannot be right");
  if (test_id) return badge("info", "building", "Treadmill test");
  return kind !== "easy" && badge("excluded", null, RUN_KINDS[kind]);
}
