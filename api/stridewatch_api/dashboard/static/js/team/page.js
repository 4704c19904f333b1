/** Team: who to talk to today, and how everyone else is doing. */

import { get, list, url } from "../api/client.js";
import { mean } from "../charts/arithmetic.js";
import { runnerPage } from "../runner/page.js";
import { firstSteps, welcome } from "../setup/first-steps.js";
import { links } from "../shell/links.js";
import { installationWarnings } from "../shell/warnings.js";
import { sourceBadge } from "../ui/badges.js";
import { linkButton } from "../ui/buttons.js";
import { DAY_MS } from "../ui/calendar.js";
import { h } from "../ui/dom.js";
import { duration, percent, pluralize } from "../ui/format.js";
import { TERMS } from "../ui/glossary.js";
import { callout, pageHeader, stat } from "../ui/layout.js";
import { menu, withHelp } from "../ui/popovers.js";
import { attentionSection, runnersAt } from "./attention.js";
import { liveStrip } from "./live-strip.js";
import { rosterCard } from "./roster.js";

/** @import { PageContext } from "../shell/context.js" */

const POLL_MS = 30_000;
const UNASSIGNED_DAYS = 14;

/** @param {PageContext} context */
export async function teamPage(context) {
  const { team, me } = context;
  if (me.runner_id) return runnerPage(context, me.runner_id);
  if (!team) return welcome(context);

  const load = () =>
    Promise.all([
      get("/teams/{team_id}/status", { team_id: team.id }),
      list("/flags", { team_id: team.id, superseded: false }),
    ]);

  const [[status, flags], sensors, warnings, unassigned] = await Promise.all([
    load(),
    list("/sensors"),
    installationWarnings(context),
    context.canEdit && unassignedNotice(context),
  ]);
  context.every(POLL_MS, async () => {
    const latest = await load().catch(() => null);
    const isInUse = document.querySelector("dialog, :popover-open, input:focus");
    if (latest && !isInUse && JSON.stringify(latest) !== JSON.stringify([status, flags])) context.refresh();
  });

  const { runners } = status;
  const hasRuns = runners.some(({ last_session }) => last_session);
  const needAttention = [...runnersAt(runners, "alert"), ...runnersAt(runners, "watch")];
  const liveNow = sensors.filter(
    ({ online, runner_id }) => online && context.runner(runner_id)?.team_id === team.id,
  );
  return [
    pageHeader({
      above: context.calendar.longDay(),
      title: team.name,
      badges: status.simulated && sourceBadge("simulated"),
      actions: hasRuns && reports(context, team),
    }),
    warnings,
    hasRuns
      ? overview(runners, needAttention.length, liveNow.length)
      : context.canEdit && firstSteps(context),
    await liveStrip(context, liveNow, status.simulated),
    (hasRuns || needAttention.length > 0) && attentionSection(context, runners, flags),
    misdated(context, runners),
    unassigned,
    runners.length > 0 && rosterCard(context, runners),
    h(
      "p",
      "footnote",
      "An alert means that someone is running differently from their usual. It is neither a diagnosis nor a forecast of injury.",
    ),
  ];
}

/** @param {PageContext} context @param {Api.RunnerStatus[]} runners */
function misdated({ nameOf }, runners) {
  const lines = runners
    .filter(({ date_warnings }) => date_warnings.length)
    .map(({ runner_id, date_warnings }) =>
      h(
        "p",
        {},
        h("a", { href: links.runner(runner_id) }, nameOf(runner_id)),
        `: ${date_warnings.join(" ")}`,
      ),
    );
  return (
    lines.length > 0 &&
    callout("watch", h("strong", {}, "These count for nothing until their dates are corrected."), lines)
  );
}

/**
 * Points out recent sessions with no runner. A mistyped serial would otherwise show only as a runner who does
 * not wear the sensor.
 * @param {PageContext} context
 */
async function unassignedNotice({ calendar }) {
  const since = calendar.isoDate(new Date(Date.now() - UNASSIGNED_DAYS * DAY_MS).toISOString());
  const found = await Promise.all(
    [{ since }, { misdated: true }].map((query) => list("/sessions", { unassigned: true, ...query })),
  );
  const { size: length } = new Set(found.flat().map(({ id }) => id));
  return (
    length > 0 &&
    callout(
      "info",
      `No one had been given the sensor for ${pluralize(length, "recent session")}. `,
      h("a", { href: links.setup("recordings") }, "Say whose"),
    )
  );
}

/** @param {PageContext} context @param {Api.Team} team */
function reports({ canEdit }, team) {
  return [
    menu(
      "Export",
      linkButton("Every session, as CSV", url("/sessions", { team_id: team.id, format: "csv" }), {
        icon: "download",
        download: true,
      }),
      canEdit &&
        linkButton("Everything, as CSV files", url("/teams/{team_id}/export", { team_id: team.id }), {
          icon: "download",
          download: true,
        }),
      canEdit &&
        linkButton(
          "De-identified, for research",
          url("/teams/{team_id}/export", { team_id: team.id, deidentified: true }),
          {
            icon: "download",
            download: true,
          },
        ),
    ),
    linkButton("Season report", url("/teams/{team_id}/season-report", { team_id: team.id, format: "html" }), {
      icon: "report",
      newTab: true,
    }),
  ];
}

/** @param {Api.RunnerStatus[]} runners @param {number} attentionCount @param {number} liveCount */
function overview(runners, attentionCount, liveCount) {
  const runs = runners.reduce((sum, { last_7_days: week }) => sum + week.runs, 0);
  const minutes = runners.reduce((sum, { last_7_days: week }) => sum + week.minutes, 0);
  const share = mean(
    runners.map(({ compliance }) => (compliance.share == null ? null : Math.min(compliance.share, 1))),
  );
  return h(
    "dl",
    "stats card",
    stat("Need attention", attentionCount, { note: `of ${pluralize(runners.length, "runner")}` }),
    stat("Runs in the last 7 days", runs, {
      note: runs ? `${duration(60 * minutes)} of running` : "None recorded",
    }),
    stat(withHelp(TERMS.compliance), percent(share), { note: "of expected runs" }),
    stat("Live now", liveCount, {
      note: liveCount ? h("a", { href: links.live }, "Open the live view") : "No runner has a live sensor",
    }),
  );
}
