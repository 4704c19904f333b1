/** Small labels. Each has its own words and shape, so none depends on colour. */

import { h } from "./dom.js";
import { icon } from "./icons.js";

/** @type {Record<Api.Status, string>} */
export const STATUS_WORDS = {
  building: "Building",
  normal: "Normal",
  watch: "Watch",
  alert: "Alert",
  excluded: "Excluded",
};

/** @param {string} tone @param {import("./icons.js").IconName | null} iconName @param {string} text */
export function badge(tone, iconName, text) {
  return h("span", `badge tone-${tone}`, iconName && icon(iconName), text);
}

/** @param {Api.Status} status */
export const statusBadge = (status) => badge(status, status, STATUS_WORDS[status]);

/** Marks data that no runner made just then. @param {string | undefined} source */
export function sourceBadge(source) {
  if (source === "simulated") return badge("simulated", "flask", "Simulated");
  return source === "replayed" && badge("simulated", "play", "Replayed");
}

/** @param {number} level */
export function painLevel(level) {
  return h("span", `pain-level tone-${level >= 4 ? "pain" : "excluded"}`, `${level}/10`);
}
