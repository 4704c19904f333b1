/** The address of every page. */

export const links = {
  team: "#/",
  live: "#/live",
  /** @param {string} id */
  sensor: (id) => `#/live/${encodeURIComponent(id)}`,
  /** @param {string} id */
  runner: (id) => `#/runners/${encodeURIComponent(id)}`,
  /** @param {string} id */
  session: (id) => `#/sessions/${encodeURIComponent(id)}`,
  /** @param {string} first @param {string} second */
  compare: (first, second) => `#/compare/${encodeURIComponent(first)}/${encodeURIComponent(second)}`,
  /** @param {string} id */
  assignments: (id) => `#/setup/sensors/${encodeURIComponent(id)}`,
  /** @param {"runners" | "sensors" | "recordings" | "teams" | "access"} tab */
  setup: (tab) => `#/setup/${tab}`,
};
