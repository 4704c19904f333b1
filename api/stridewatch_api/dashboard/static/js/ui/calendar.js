/** Dates in a team's time zone, whatever the zone of the browser. */

export const DAY_MS = 86_400_000;

/** @param {Intl.DateTimeFormatOptions} options */
const wallFormat = (options) => new Intl.DateTimeFormat(undefined, { ...options, timeZone: "UTC" });

const SHORT_DAY = wallFormat({ day: "numeric", month: "short" });
const DAY = wallFormat({ weekday: "short", day: "numeric", month: "short" });
const DAY_WITH_YEAR = wallFormat({ day: "numeric", month: "short", year: "numeric" });
const LONG_DAY = wallFormat({ weekday: "long", day: "numeric", month: "long" });
const TIME = wallFormat({ hour: "numeric", minute: "2-digit" });

export const browserZone = () => Intl.DateTimeFormat().resolvedOptions().timeZone;

/** @param {number} wallMs */
const yearOf = (wallMs) => new Date(wallMs).getUTCFullYear();

/** Formats dates in one time zone. Its methods take an ISO timestamp or a bare date, and default to now. */
export class Calendar {
  #parts;

  /** @param {string} timeZone */
  constructor(timeZone) {
    const n = /** @type {const} */ ("numeric");
    this.#parts = new Intl.DateTimeFormat("en", {
      timeZone,
      hourCycle: "h23",
      year: n,
      month: n,
      day: n,
      hour: n,
      minute: n,
    });
  }

  /**
   * What the team's clocks showed, counted as if it were UTC, so that every day is equally long.
   * A bare date gives its noon.
   * @param {string} [moment]
   */
  wallMs(moment) {
    if (moment && !moment.includes("T")) return Date.parse(moment) + DAY_MS / 2;
    const parts = this.#parts.formatToParts(moment ? new Date(moment) : new Date());
    const part = Object.fromEntries(parts.map(({ type, value }) => [type, Number(value)]));
    return Date.UTC(part.year, part.month - 1, part.day, part.hour, part.minute);
  }

  /** @param {string} [moment] */
  isoDate(moment) {
    return new Date(this.wallMs(moment)).toISOString().slice(0, 10);
  }

  /** @param {string} moment */
  day(moment) {
    const wallMs = this.wallMs(moment);
    return (this.#isThisYear(wallMs) ? DAY : DAY_WITH_YEAR).format(wallMs);
  }

  /** The day and month, for an axis. @param {number} wallMs */
  shortDay(wallMs) {
    return (this.#isThisYear(wallMs) ? SHORT_DAY : DAY_WITH_YEAR).format(wallMs);
  }

  /** @param {string} [moment] */
  longDay(moment) {
    const wallMs = this.wallMs(moment);
    return LONG_DAY.format(wallMs) + (this.#isThisYear(wallMs) ? "" : ` ${yearOf(wallMs)}`);
  }

  /** The value of a `datetime-local` field. @param {string} moment */
  isoMinute(moment) {
    return new Date(this.wallMs(moment)).toISOString().slice(0, 16);
  }

  /** @param {string} moment */
  time(moment) {
    return TIME.format(this.wallMs(moment));
  }

  /** @param {string} moment */
  dayAndTime(moment) {
    return `${this.day(moment)}, ${this.time(moment)}`;
  }

  /** @param {string} moment */
  ago(moment) {
    const days = this.#daysAgo(moment);
    if (days < 0 || days > 13) return this.day(moment);
    return ["Today", "Yesterday"][days] ?? `${days} days ago`;
  }

  /** @param {number} wallMs */
  #isThisYear(wallMs) {
    return yearOf(wallMs) === yearOf(this.wallMs());
  }

  /** @param {string} moment */
  #daysAgo(moment) {
    return Math.floor(this.wallMs() / DAY_MS) - Math.floor(this.wallMs(moment) / DAY_MS);
  }
}
