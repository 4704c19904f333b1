/** What every page is given: who is looking, at which team, and for how long. */

import { get, list } from "../api/client.js";
import { browserZone, Calendar } from "../ui/calendar.js";

/** @param {string} teamId */
export const chooseTeam = (teamId) => localStorage.setItem("team", teamId);

/**
 * @param {AbortSignal} signal Aborted when the page is left or drawn anew.
 * @param {() => Promise<void>} refresh Draws the page anew, from fresh data.
 */
export async function beginVisit(signal, refresh) {
  /** @type {[Api.Identity, Api.Team[], Api.Runner[]]} */
  const [me, teams, runners] = await Promise.all([get("/me"), list("/teams"), list("/runners")]);
  const byName = new Intl.Collator(undefined, { numeric: true });
  runners.sort((a, b) => byName.compare(a.name, b.name));
  const team = teams.find(({ id }) => id === localStorage.getItem("team")) ?? teams.at(0);

  /** @param {string | null} id */
  const runner = (id) => runners.find((each) => each.id === id);
  /** @param {string | null} runnerId */
  const teamOf = (runnerId) => teams.find(({ id }) => id === runner(runnerId)?.team_id) ?? team;

  return {
    me,
    teams,
    team,
    runners,
    teamRunners: runners.filter((each) => each.team_id === team?.id),
    calendar: new Calendar(team?.timezone ?? browserZone()),
    canEdit: me.role === "admin" || me.role === "coach",
    signal,
    refresh,
    runner,
    teamOf,
    /** @param {string | null} runnerId */
    calendarOf: (runnerId) => new Calendar(teamOf(runnerId)?.timezone ?? browserZone()),
    /** @param {string | null} runnerId */
    nameOf: (runnerId) => runner(runnerId)?.name ?? "No runner",
    /** Repeats some work for as long as the page is shown. @param {number} intervalMs @param {() => unknown} work */
    every(intervalMs, work) {
      if (signal.aborted) return;
      const timer = setInterval(work, intervalMs);
      signal.addEventListener("abort", () => clearInterval(timer));
    },
  };
}

/** @typedef {Awaited<ReturnType<typeof beginVisit>>} Visit */
