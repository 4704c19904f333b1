/** Runner: one season against the baseline, and all that a coach can do about it. */

import { get, list, url } from "../api/client.js";
import { misdatedSessionsCard } from "../session/dates.js";
import { showPainLink } from "../setup/pain-link.js";
import { uploadDialog } from "../setup/recordings.js";
import { links } from "../shell/links.js";
import { sourceBadge, statusBadge } from "../ui/badges.js";
import { button, linkButton } from "../ui/buttons.js";
import { h } from "../ui/dom.js";
import { backLink, emptyState, pageHeader } from "../ui/layout.js";
import { menu } from "../ui/popovers.js";
import { attentionList } from "./attention.js";
import { baselineCard } from "./baseline.js";
import { flagsCard } from "./flags.js";
import { healthCard } from "./health.js";
import { runsCard } from "./runs.js";
import { seasonCard } from "./season.js";

/** @import { PageContext } from "../shell/context.js" */

/**
 * @typedef {object} Season
 * @property {Api.Session[]} sessions
 * @property {Api.RunnerBaseline} baseline
 * @property {Api.BaselineStart[]} starts
 * @property {Api.Flag[]} flags
 * @property {Api.Pain[]} pain
 * @property {Api.Injury[]} injuries
 * @property {Api.Week[]} weeks
 */

/** @param {{date_warning: string | null}} record */
const hasValidDate = ({ date_warning }) => !date_warning;

/** @param {PageContext} context @param {string} runnerId */
export async function runnerPage(context, runnerId) {
  const ofRunner = { runner_id: runnerId };
  const runner = await get("/runners/{runner_id}", ofRunner);
  const [runs, baseline, starts, flags, pain, injuries, weeks, teamStatus] = await Promise.all([
    list("/runners/{runner_id}/runs", ofRunner),
    get("/runners/{runner_id}/baseline", ofRunner),
    list("/runners/{runner_id}/baseline-starts", ofRunner),
    list("/flags", ofRunner),
    list("/runners/{runner_id}/pain-reports", ofRunner),
    list("/runners/{runner_id}/injuries", ofRunner),
    list("/runners/{runner_id}/weeks", ofRunner),
    get("/teams/{team_id}/status", { team_id: runner.team_id }),
  ]);
  const sessions = runs
    .flatMap((run) => run.sessions)
    .sort((a, b) => Date.parse(a.started_at) - Date.parse(b.started_at));
  /** @type {Season} */
  const season = { sessions, baseline, starts, flags, pain, injuries, weeks };
  const dated = {
    ...season,
    sessions: sessions.filter(hasValidDate),
    pain: pain.filter(hasValidDate),
    injuries: injuries.filter(hasValidDate),
  };
  context.followTeamOf(runnerId);
  const today = teamStatus.runners.find(({ runner_id }) => runner_id === runnerId);
  const otherReasons = today?.attention.filter(({ kind }) => kind !== "entropy" && kind !== "flag") ?? [];
  const verdict = today?.attention.find(({ kind }) => kind === "entropy")?.text ?? today?.reason;
  const upload = () => button("Upload runs", () => uploadDialog(context, runner), { icon: "upload" });
  const teamName = context.teamOf(runnerId)?.name ?? "Team";

  return [
    pageHeader({
      above: context.me.runner_id ? teamName : backLink(teamName, links.team),
      title: context.nameOf(runnerId),
      badges: [statusBadge(baseline.status), sourceBadge(today?.last_session?.setup.source)],
      below: [verdict, otherReasons.length > 0 && attentionList(otherReasons)],
      actions: [
        context.canEdit && button("Pain link", () => showPainLink(context, runner), { icon: "phone" }),
        context.canEdit && sessions.length > 0 && upload(),
        sessions.length > 0 &&
          menu(
            "Export",
            linkButton(
              "One-page report",
              url("/runners/{runner_id}/report", { ...ofRunner, format: "html" }),
              {
                icon: "report",
                newTab: true,
              },
            ),
            linkButton(
              "Sessions as CSV",
              url("/runners/{runner_id}/sessions", { ...ofRunner, format: "csv" }),
              {
                icon: "download",
                download: true,
              },
            ),
            context.me.role !== "viewer" &&
              linkButton("Everything, as a zip", url("/runners/{runner_id}/export", ofRunner), {
                icon: "download",
                download: true,
              }),
          ),
      ],
    }),

    misdatedSessionsCard(context, sessions),
    dated.sessions.length
      ? seasonCard(context, runner, dated)
      : h(
          "div",
          "card",
          emptyState(
            "pulse",
            sessions.length ? "No run with a usable date yet" : "No runs yet",
            "Upload a recording, or give this runner a sensor. Four steady runs make a baseline.",
            context.canEdit && [upload(), linkButton("Give a sensor", links.setup("sensors"))],
          ),
        ),
    flags.length > 0 && flagsCard(context, runner, flags),
    h(
      "div",
      "card-grid",
      healthCard(context, runner, season),
      dated.sessions.length > 0 && baselineCard(context, runner, season),
    ),
    runs.length > 0 && runsCard(context, runner, runs),
  ];
}
