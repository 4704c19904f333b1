/** Session: one sensor's record of a run, in detail. */

import { get, list, url } from "../api/client.js";
import { links } from "../shell/links.js";
import { kindBadge, sourceBadge, statusBadge } from "../ui/badges.js";
import { button, linkButton } from "../ui/buttons.js";
import { h } from "../ui/dom.js";
import { describeSensor, duration, pluralize } from "../ui/format.js";
import { backLink, callout, card, measureStat, pageHeader, stat } from "../ui/layout.js";
import { entryOf, formatRange, getMeasure, headlineMeasures, statusBandOf } from "../ui/measures.js";
import { withHelp } from "../ui/popovers.js";
import { chooseOtherSession, editMenu } from "./actions.js";
import { correctDate } from "./dates.js";
import { axesCard, boutsCard, earlyAndLateCard, historyCard, qualityCard, strideCard } from "./details.js";
import { overTimeCard } from "./over-time.js";
import { testCard } from "./test-result.js";

/** @import { PageContext } from "../shell/context.js" */

/** @type {Partial<Record<string, string>>} */
const NOT_TRAINING = {
  replayed: " A replay does not count as training.",
  simulated: " A simulated run counts only for a runner who has no real one.",
};

/** @param {string} sessionId @returns {Promise<[Api.Session, Api.Series]>} */
export function loadSession(sessionId) {
  const params = { session_id: sessionId };
  return Promise.all([get("/sessions/{session_id}", params), get("/sessions/{session_id}/series", params)]);
}

/** @param {PageContext} context @param {string} sessionId */
export async function sessionPage(context, sessionId) {
  const [session, series] = await loadSession(sessionId);
  const { runner_id: runnerId } = session;
  const [test, notices, run] = await Promise.all([
    loadTest(session),
    list("/sessions/{session_id}/notices", { session_id: session.id }),
    session.run_id ? get("/runs/{run_id}", { run_id: session.run_id }) : null,
  ]);
  const siblings = run?.sessions.filter(({ id }) => id !== session.id) ?? [];
  const calendar = context.calendarOf(runnerId);
  context.followTeamOf(runnerId);
  const bouts = session.bouts.length > 0 && boutsCard(session);
  const hasSeries = series.t.length > 0;
  return [
    pageHeader({
      above: runnerId
        ? backLink(context.nameOf(runnerId), links.runner(runnerId))
        : backLink("Sessions with no runner", links.setup("recordings")),
      title: `${calendar.longDay(session.started_at)}, ${calendar.time(session.started_at)}`,
      badges: [kindBadge(session) || statusBadge(session.status), sourceBadge(session.setup.source)],
      below: [session.reason, NOT_TRAINING[session.setup.source]],
      actions: [
        context.canEdit &&
          session.date_warning &&
          button("Correct the date", () => correctDate(context, session), { variant: "primary" }),
        button("Compare", () => chooseOtherSession(context, session), { icon: "compare" }),
        hasSeries &&
          linkButton("CSV", url("/sessions/{session_id}/series", { session_id: session.id, format: "csv" }), {
            icon: "download",
            download: true,
          }),
        context.canEdit && editMenu(context, session, siblings.length > 0),
      ],
    }),
    siblings.length > 0 && siblingsNotice(siblings),
    h(
      "dl",
      "stats card",
      headlineMeasures().map((measure) =>
        measureStat(measure, entryOf(session, measure), usualRange(session, measure)),
      ),
      stat(withHelp(getMeasure("running_s")), duration(session.running_s), {
        note: session.bouts.length > 1 && `in ${pluralize(session.bouts.length, "bout")}`,
      }),
    ),
    Object.values(session.assessments)
      .filter(({ status, reason }) => status === "alert" && reason !== session.reason)
      .map(({ reason }) => callout("watch", reason)),
    session.note && card({ title: "Note" }, h("p", "user-text", session.note)),
    test?.result && testCard(context, test, test.result),
    hasSeries
      ? overTimeCard(context, session, series, test, notices)
      : card(
          { title: "Over time" },
          h(
            "p",
            "muted",
            "This session was sent as a summary, so there is no second-by-second record of it.",
          ),
        ),
    h(
      "div",
      "card-grid",
      hasSeries && !test && earlyAndLateCard(series),
      axesCard(session),
      test && bouts,
      strideCard(session),
      qualityCard(session),
      !test && bouts,
    ),

    session.history.length > 0 && historyCard(context, session),
  ];
}

/** @param {Api.Session} session @param {Api.Measure} measure */
function usualRange(session, measure) {
  const band = statusBandOf(session, measure);
  return band && `Usual: ${formatRange(measure, band)}`;
}

/** Links to the other sessions of the same run. @param {Api.Session[]} siblings */
function siblingsNotice(siblings) {
  return callout(
    "info",
    `This is one of ${siblings.length + 1} sessions of one run, which counts once. See also `,
    siblings.map((other, at) => [
      at > 0 && ", ",
      h("a", { href: links.session(other.id) }, describeSensor(other)),
    ]),
    ".",
  );
}

/**
 * Fetches a session's treadmill test, or null. A session can name a test that this server never ran, as when
 * a capture is imported.
 * @param {Api.Session} session @returns {Promise<Api.Test | null>}
 */
async function loadTest({ test_id }) {
  if (!test_id) return null;
  return get("/tests/{test_id}", { test_id }).catch((error) => {
    if (error.status === 404) return null;
    throw error;
  });
}
