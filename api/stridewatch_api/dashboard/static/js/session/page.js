/** Session: one run in detail. */

import { get, list, url } from "../api/client.js";
import { links } from "../shell/links.js";
import { sourceBadge, statusBadge } from "../ui/badges.js";
import { button, linkButton } from "../ui/buttons.js";
import { h } from "../ui/dom.js";
import { counted, duration } from "../ui/format.js";
import { backLink, callout, card, measureStat, pageHeader, stat } from "../ui/layout.js";
import { range } from "../ui/measures.js";
import { explained } from "../ui/popovers.js";
import { chooseOtherSession, editMenu } from "./actions.js";
import { correctDate } from "./dating.js";
import { axesCard, boutsCard, earlyAndLateCard, qualityCard, strideCard } from "./details.js";
import { historyCard } from "./history.js";
import { kindBadge } from "./kinds.js";
import { overTimeCard } from "./over-time.js";
import { testCard } from "./test-result.js";

/** @type {Partial<Record<string, string>>} */
const NOT_TRAINING = {
  replayed: " A replay does not count as training.",
  simulated: " A simulated run counts only for a runner who has no real one.",
};

/** @param {string} sessionId @returns {Promise<[Api.Session, Api.Series]>} */
export function loadSession(sessionId) {
  const path = `/sessions/${encodeURIComponent(sessionId)}`;
  return Promise.all([get(path), get(`${path}/series`)]);
}

/** @param {import("../shell/visit.js").Visit} visit @param {string} sessionId */
export async function sessionPage(visit, sessionId) {
  const [session, series] = await loadSession(sessionId);
  const { runner_id: runnerId, band } = session;
  /** @type {[Api.Test | null, Api.Notice[]]} */
  const [test, notices] = await Promise.all([
    loadTest(session),
    list(`/sessions/${encodeURIComponent(session.id)}/notices`),
  ]);
  const calendar = visit.calendarOf(runnerId);
  visit.followTeamOf(runnerId);
  const bouts = session.bouts.length > 0 && boutsCard(session);
  const hasSeries = series.t.length > 0;
  return [
    pageHeader({
      above: runnerId
        ? backLink(visit.nameOf(runnerId), links.runner(runnerId))
        : backLink("Sessions with no runner", links.setup("recordings")),
      title: `${calendar.longDay(session.started_at)}, ${calendar.time(session.started_at)}`,
      badges: [kindBadge(session) || statusBadge(session.status), sourceBadge(session.setup.source)],
      below: [session.reason, NOT_TRAINING[session.setup.source]],
      actions: [
        visit.canEdit &&
          session.date_warning &&
          button("Correct the date", () => correctDate(visit, session), { look: "primary" }),
        button("Compare", () => chooseOtherSession(visit, session), { icon: "compare" }),
        hasSeries &&
          linkButton("CSV", url(`/sessions/${session.id}/series`, { format: "csv" }), {
            icon: "download",
            download: true,
          }),
        visit.canEdit && editMenu(visit, session),
      ],
    }),
    h(
      "dl",
      "stats card",
      measureStat(
        "control_entropy",
        session.control_entropy,
        band && `Usual: ${range("control_entropy", band)}`,
      ),
      measureStat("rms_g", session.rms_g),
      measureStat("cadence_spm", session.cadence_spm),
      stat(explained("running"), duration(session.running_s), {
        note: session.bouts.length > 1 && `in ${counted(session.bouts.length, "bout")}`,
      }),
    ),
    Object.values(session.changes).map((change) => callout("watch", change)),
    session.note && card({ title: "Note" }, h("p", "own-words", session.note)),
    test?.result && testCard(visit, test, test.result),
    hasSeries
      ? overTimeCard(visit, session, series, test, notices)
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

    session.history.length > 0 && historyCard(visit, session),
  ];
}

/** A session can name a test that this server never ran, as when a capture is imported. @param {Api.Session} session @returns {Promise<Api.Test | null>} */
async function loadTest({ test_id }) {
  if (!test_id) return null;
  return get(`/tests/${encodeURIComponent(test_id)}`).catch((error) => {
    if (error.status === 404) return null;
    throw error;
  });
}
