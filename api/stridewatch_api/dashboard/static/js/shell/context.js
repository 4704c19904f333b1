/**
 * The context that every page is given: the signed-in user, the teams and runners, and the page's lifetime.
 */

import { get, list } from "../api/client.js";
import { browserZone, Calendar } from "../ui/calendar.js";
import { loadMeasures } from "../ui/measures.js";

/** @param {string} teamId */
export const chooseTeam = (teamId) => localStorage.setItem("team", teamId);

/** A name in the form in which two are compared, without letter case or extra spaces. @param {string} name */
export const normalisedName = (name) => name.normalize("NFKC").toLowerCase().split(/\s+/).join(" ");

/** @param {Api.Runner} runner @param {Api.Runner[]} runners */
function distinctName({ id, name, team_id, roster_id }, runners) {
  const hasNamesake =
    roster_id &&
    runners.some(
      (each) =>
        each.id !== id && each.team_id === team_id && normalisedName(each.name) === normalisedName(name),
    );
  return hasNamesake ? `${name} (${roster_id})` : name;
}

/**
 * @param {AbortSignal} signal Aborted when the page is left or drawn anew.
 * @param {() => Promise<void>} refresh Draws the page anew, from fresh data.
 */
export async function loadPageContext(signal, refresh) {
  const [me, teams, runners] = await Promise.all([
    get("/me"),
    list("/teams"),
    list("/runners"),
    loadMeasures(),
  ]);
  const byName = new Intl.Collator(undefined, { numeric: true });
  runners.sort((a, b) => byName.compare(a.name, b.name));
  const names = new Map(runners.map((each) => [each.id, distinctName(each, runners)]));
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
    /** Selects a runner's team, so that their pages lead back to it. @param {string | null} runnerId */
    followTeamOf(runnerId) {
      const theirs = runner(runnerId)?.team_id;
      if (!theirs) return;
      chooseTeam(theirs);
      const chooser = document.querySelector("select.team-chooser");
      if (chooser instanceof HTMLSelectElement) chooser.value = theirs;
    },
    /** @param {string | null} runnerId */
    calendarOf: (runnerId) => new Calendar(teamOf(runnerId)?.timezone ?? browserZone()),
    /** @param {string | null} runnerId */
    nameOf: (runnerId) => names.get(runnerId ?? "") ?? "No runner",
    /** Pairs of id and name, for a select field. @param {Api.Runner[]} listed */
    choicesOf: (listed) => listed.map(({ id }) => [id, names.get(id) ?? id]),
    /**
     * Repeats some work for as long as the page is shown.
     * @param {number} intervalMs @param {() => unknown} work
     */
    every(intervalMs, work) {
      if (signal.aborted) return;
      const timer = setInterval(work, intervalMs);
      signal.addEventListener("abort", () => clearInterval(timer));
    },
  };
}

/** @typedef {Awaited<ReturnType<typeof loadPageContext>>} PageContext */
