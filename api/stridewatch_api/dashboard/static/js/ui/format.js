/** Numbers and words as the pages print them. */

export const MISSING = "–";

/** @param {number | null | undefined} value @param {number} [decimals] */
export function fixed(value, decimals = 0) {
  return value == null ? MISSING : value.toFixed(decimals);
}

/** @param {number} value @param {number} decimals */
export function signed(value, decimals) {
  const size = Math.abs(value).toFixed(decimals);
  if (Number(size) === 0) return size;
  return (value > 0 ? "+" : "−") + size;
}

/** @param {number | null} share @param {number} [decimals] */
export function percent(share, decimals = 0) {
  return share == null ? MISSING : `${(100 * share).toFixed(decimals)}%`;
}

/** @param {number | null} value */
export function thousands(value) {
  return value == null ? MISSING : Math.round(value).toLocaleString("en");
}

/** @param {number | null} speedKmh */
export function speed(speedKmh) {
  return speedKmh == null ? MISSING : `${Number(speedKmh.toFixed(1))} km/h`;
}

/** @param {number} count @param {string} noun */
export function pluralize(count, noun) {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

/** @param {string} text */
export function capitalised(text) {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

/** Formats a duration, such as "42 min" or "1 h 05 min". @param {number} seconds */
export function duration(seconds) {
  if (seconds < 59.5) return `${Math.round(seconds)} s`;
  const minutes = Math.round(seconds / 60);
  return minutes < 60 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${twoDigits(minutes % 60)} min`;
}

/** Formats elapsed time, such as "4:05" or "1:04:05". @param {number} seconds */
export function stopwatch(seconds) {
  const whole = Math.max(0, Math.round(seconds));
  const [hours, minutes] = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60];
  return `${hours ? `${hours}:${twoDigits(minutes)}` : minutes}:${twoDigits(whole % 60)}`;
}

/** @param {Api.Setup} setup */
export function describeSetup({ sensor_model, placement, rate_hz, method, surface, source }) {
  const parts = [sensor_model, placement, `${rate_hz} Hz`, surface, method, source];
  const notable = parts.filter((part) => !["unknown", "control", "real"].includes(part));
  return [...new Set(notable)].join(" · ");
}

/** Tells a session from the others of its run, such as "Hip · actigraph-A1". @param {Api.Session} session */
export function describeSensor({ sensor, setup }) {
  return setup.placement === "unknown" ? sensor : `${capitalised(setup.placement)} · ${sensor}`;
}

/** @param {number} value */
function twoDigits(value) {
  return String(value).padStart(2, "0");
}
