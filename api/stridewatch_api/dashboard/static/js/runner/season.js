/** The season's card: which measure, setup and span of time the timeline shows. */

import { bandKey, keyEntry, statusMark } from "../charts/marks.js";
import { STATUS_LABELS } from "../ui/badges.js";
import { segmentedControl } from "../ui/buttons.js";
import { DAY_MS } from "../ui/calendar.js";
import { fill, h } from "../ui/dom.js";
import { describeSetup } from "../ui/format.js";
import { card } from "../ui/layout.js";
import { baselineMeasures, entropyMeasure, entryOf, getMeasure, statusBandOf } from "../ui/measures.js";
import { withHelp } from "../ui/popovers.js";
import { markStatus, timeline } from "./timeline.js";

/** @import { PageContext } from "../shell/context.js" */
/** @import { Season } from "./page.js" */

const SPAN_DAYS = { month: 42, season: 183, all: Infinity };
const NARROW_PX = 600;

/**
 * What was chosen for each runner, kept so that saving something leaves the chart as it was.
 * @type {Map<string, {setupKey: string, measure: Api.Measure, span: keyof typeof SPAN_DAYS}>}
 */
const choices = new Map();

/** @param {Api.Setup} setup */
const keyOf = (setup) => JSON.stringify(setup);

/** @param {PageContext} context @param {Api.Runner} runner @param {Season} season */
export function seasonCard(context, runner, season) {
  const calendar = context.calendarOf(runner.id);
  const setups = season.baseline.baselines.map(({ setup }) => setup);
  const choice = choices.get(runner.id) ?? {
    setupKey: "",
    measure: entropyMeasure(),
    span: innerWidth < NARROW_PX ? "month" : "season",
  };
  choices.set(runner.id, choice);
  const shownSetup = () =>
    keyOf(setups.find((setup) => keyOf(setup) === choice.setupKey) ?? setups[0] ?? season.sessions[0].setup);
  const title = h("span");
  const key = h("ul", "key");
  const box = h("div", "timeline");
  const draw = () => {
    if (!box.clientWidth) return;
    const [{ measure, span }, setupKey] = [choice, shownSetup()];
    const sessions = season.sessions.filter(({ setup }) => keyOf(setup) === setupKey);
    const runDays = sessions.map(({ started_at }) => calendar.wallMs(started_at));
    const reportDays = [...season.pain, ...season.injuries].map(({ date }) => calendar.wallMs(date));
    const lastRunMs = Math.max(...runDays);
    const isCurrent = calendar.wallMs() - lastRunMs < 28 * DAY_MS;
    const lastMs = Math.max(lastRunMs, ...reportDays, ...(isCurrent ? [calendar.wallMs()] : []));
    const firstMs = Math.min(
      Math.max(Math.min(...runDays, ...reportDays), lastMs - SPAN_DAYS[span] * DAY_MS),
      lastMs - 21 * DAY_MS,
    );
    const usual = entryOf(
      season.baseline.baselines.find(({ setup }) => keyOf(setup) === setupKey),
      measure,
    );
    const shown = sessions.filter((_, at) => runDays[at] >= firstMs);
    fill(title, withHelp(measure));
    fill(key, measure.opens_flags ? statusKey(shown, measure) : usual && bandKey("Usual range today"));
    fill(
      box,
      timeline(
        { ...season, sessions },
        { calendar, measure, usual, firstMs, lastRunMs, lastMs, widthPx: box.clientWidth },
      ),
    );
  };
  let drawnWidthPx = 0;
  const resizing = new ResizeObserver(() => {
    if (box.clientWidth !== drawnWidthPx) requestAnimationFrame(draw);
    drawnWidthPx = box.clientWidth;
  });
  resizing.observe(box);
  context.signal.addEventListener("abort", () => resizing.disconnect());

  const setupChooser = h(
    "select",
    { "aria-label": "Setup shown" },
    setups.map((setup) =>
      h("option", { value: keyOf(setup), selected: keyOf(setup) === shownSetup() }, describeSetup(setup)),
    ),
  );
  setupChooser.addEventListener("change", () => {
    choice.setupKey = setupChooser.value;
    draw();
  });
  const actions = [
    setups.length > 1 && setupChooser,
    segmentedControl(
      "Measure",
      Object.fromEntries(baselineMeasures().map(({ id, label }) => [id, label])),
      choice.measure.id,
      (chosen) => {
        choice.measure = getMeasure(chosen);
        draw();
      },
    ),
    segmentedControl("Span", { month: "6 weeks", season: "6 months", all: "All" }, choice.span, (chosen) => {
      choice.span = chosen;
      draw();
    }),
  ];
  return card(
    { title: "Season", actions },
    h("div", {}, h("div", "chart-head", h("div", "chart-title", title), key), box),
  );
}

/** @param {Api.Session[]} sessions @param {Api.Measure} measure */
function statusKey(sessions, measure) {
  const statuses = /** @type {Api.Status[]} */ (Object.keys(STATUS_LABELS)).filter((status) =>
    sessions.some((each) => markStatus(each, measure) === status),
  );
  return [
    sessions.some((each) => statusBandOf(each, measure)) && bandKey("Usual range"),
    statuses.map((status) => keyEntry(statusMark(status, 8, 8, 3.6), STATUS_LABELS[status])),
  ];
}
