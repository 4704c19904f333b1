/** Runner: one season against the baseline, and all that a coach can do about it. */

import { get, list, url } from "../api/client.js";
import { misdatedCard } from "../session/dating.js";
import { uploadDialog } from "../setup/recordings.js";
import { links } from "../shell/links.js";
import { reasons } from "../team/attention.js";
import { sourceBadge, statusBadge } from "../ui/badges.js";
import { button, linkButton } from "../ui/buttons.js";
import { h } from "../ui/dom.js";
import { backLink, emptyState, pageHeader } from "../ui/layout.js";
import { menu } from "../ui/popovers.js";
import { baselineCard } from "./baseline.js";
import { flagsCard } from "./flags.js";
import { healthCard } from "./health.js";
import { showPainLink } from "./pain-link.js";
import { seasonCard } from "./season.js";
import { sessionsCard } from "./sessions.js";

/**
 * @typedef {object} Season
 * @property {Api.Session[]} sessions
 * @property {Api.Standing} standing
 * @property {Api.BaselineStart[]} starts
 * @property {Api.Flag[]} flags
 * @property {Api.Pain[]} pain
 * @property {Api.Injury[]} injuries
 * @property {Api.Week[]} weeks
 */

/** @param {{date_warning: string | null}} record */
const isDated = ({ date_warning }) => !date_warning;

/** @param {import("../shell/visit.js").Visit} visit @param {string} runnerId */
export async function runnerPage(visit, runnerId) {
  const path = `/runners/${encodeURIComponent(runnerId)}`;
  /** @type {Api.Runner} */
  const runner = await get(path);
  const [sessions, standing, starts, flags, pain, injuries, weeks, teamStatus] = await Promise.all([
    list(`${path}/sessions`),
    get(`${path}/baseline`),
    list(`${path}/baseline-starts`),
    list("/flags", { runner_id: runnerId }),
    list(`${path}/pain-reports`),
    list(`${path}/injuries`),
    list(`${path}/weeks`),
    get(`/teams/${runner.team_id}/status`),
  ]);
  /** @type {Season} */
  const season = { sessions, standing, starts, flags, pain, injuries, weeks };
  const dated = {
    ...season,
    sessions: sessions.filter(isDated),
    pain: pain.filter(isDated),
    injuries: injuries.filter(isDated),
  };
  visit.followTeamOf(runnerId);
  const today = /** @type {Api.TeamStatus} */ (teamStatus).runners.find(
    ({ runner_id }) => runner_id === runnerId,
  );
  const otherReasons = today?.attention.filter(({ kind }) => kind !== "entropy" && kind !== "flag") ?? [];
  const verdict = today?.attention.find(({ kind }) => kind === "entropy")?.text ?? today?.reason;
  const upload = () => button("Upload runs", () => uploadDialog(visit, runner), { icon: "upload" });
  const teamName = visit.teamOf(runnerId)?.name ?? "Team";

  return [
    pageHeader({
      above: visit.me.runner_id ? teamName : backLink(teamName, links.team),
      title: visit.nameOf(runnerId),
      badges: [statusBadge(standing.status), sourceBadge(today?.last_session?.setup.source)],
      below: [verdict, otherReasons.length > 0 && reasons(otherReasons)],
      actions: [
        visit.canEdit && button("Pain link", () => showPainLink(visit, runner), { icon: "phone" }),
        visit.canEdit && sessions.length > 0 && upload(),
        sessions.length > 0 &&
          menu(
            "Export",
            linkButton("One-page report", url(`${path}/report`, { format: "html" }), {
              icon: "report",
              newTab: true,
            }),
            linkButton("Sessions as CSV", url(`${path}/sessions`, { format: "csv" }), {
              icon: "download",
              download: true,
            }),
            visit.me.role !== "viewer" &&
              linkButton("Everything, as a zip", url(`${path}/export`), {
                icon: "download",
                download: true,
              }),
          ),
      ],
    }),

    misdatedCard(visit, sessions),
    dated.sessions.length
      ? seasonCard(visit, runner, dated)
      : h(
          "div",
          "card",
          emptyState(
            "pulse",
            sessions.length ? "No run with a usable date yet" : "No runs yet",
            "Upload a recording, or give this runner a sensor. Four steady runs make a baseline.",
            visit.canEdit && [upload(), linkButton("Give a sensor", links.setup("sensors"))],
          ),
        ),
    flags.length > 0 && flagsCard(visit, runner, flags),
    h(
      "div",
      "card-grid",
      healthCard(visit, runner, season),
      dated.sessions.length > 0 && baselineCard(visit, runner, season),
    ),
    sessions.length > 0 && sessionsCard(visit, runner, sessions),
  ];
}
