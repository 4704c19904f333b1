/** A runner's pain report in three taps. The token after the # can send it, undo it, and nothing else. */

import { ApiError, get, messageOf, post, setBearerToken } from "./api/client.js";
import { PAIN_LOCATIONS } from "./runner/pain-locations.js";
import { brand } from "./shell/brand.js";
import { button } from "./ui/buttons.js";
import { fill, h } from "./ui/dom.js";
import { capitalised } from "./ui/format.js";
import { icon } from "./ui/icons.js";

/** @import { Children } from "./ui/dom.js" */

const STEPS = 3;
// Longer than the two taps of a double tap, whose second would answer a question that no one has read.
const SETTLE_MS = 500;
const LEVEL_LABELS = [
  "Barely there",
  "Mild",
  "Noticeable",
  "Nagging",
  "Moderate",
  "Hard to ignore",
  "Strong",
  "Severe",
  "Very severe",
  "Worst imaginable",
];
const LINK_EXPIRED = "This link has expired or was revoked. Ask your coach for a new one.";

const token = location.hash.slice(1);
const owner = h("span", "muted");
const screen = h("div", "screen");
let runnerId = "";
/** @type {ReturnType<typeof setTimeout> | undefined} */
let settling;

/**
 * @param {{step?: number, title: string, note?: string, back?: () => void}} head @param {Children} content
 */
function show({ step, title, note, back }, ...content) {
  const heading = h("h1", { tabindex: -1 }, title);
  const progress =
    step &&
    h("div", "steps", h("progress", { max: STEPS, value: step, "aria-label": `Step ${step} of ${STEPS}` }));
  fill(
    screen,
    progress,
    h("div", {}, heading, note && h("p", "muted", note)),
    content,
    back && button("Back", back, { variant: "quiet", icon: "back" }),
  );
  screen.classList.add("settling");
  clearTimeout(settling);
  settling = setTimeout(() => screen.classList.remove("settling"), SETTLE_MS);
  scrollTo(0, 0);
  heading.focus({ preventScroll: true });
}

function askLocation() {
  const choices = [...PAIN_LOCATIONS, "somewhere else"].map((site) =>
    button(capitalised(site), () => askLevel(site)),
  );
  const reportNoPain = () =>
    send({ location: "nowhere", level: 0, sought_treatment: false }, "No pain today");
  show(
    { step: 1, title: "Where does it hurt?" },
    h("div", "choices two-wide", choices),
    h("div", "choices", button("Nothing hurts today", reportNoPain, { icon: "normal" })),
  );
}

/** @param {string} site */
function askLevel(site) {
  const choices = LEVEL_LABELS.map((words, at) =>
    h(
      "button",
      { class: "button level", onclick: () => askTreatment(site, at + 1) },
      h("strong", {}, at + 1),
      " ",
      words,
    ),
  );
  show(
    { step: 2, title: "How bad is it?", note: capitalised(site), back: askLocation },
    h("div", "choices", choices),
  );
}

/** @param {string} site @param {number} level */
function askTreatment(site, level) {
  const note = `${capitalised(site)}, ${level} out of 10`;
  const choices = [
    button("No, send my report", () => send({ location: site, level, sought_treatment: false }, note)),
    button("Yes, send my report", () => send({ location: site, level, sought_treatment: true }, note)),
  ];
  show(
    {
      step: 3,
      title: "Have you seen a trainer, physio or doctor about it?",
      note,
      back: () => askLevel(site),
    },
    h("div", "choices tall", choices),
  );
}

/**
 * Sends a request. If it fails, the screen says why and offers another try.
 * @template Answer
 * @param {() => Promise<Answer>} request @param {string} failed @param {(answer: Answer) => void} onDone
 */
async function attempt(request, failed, onDone) {
  screen.inert = true;
  try {
    const answer = await request().finally(() => {
      screen.inert = false;
    });
    onDone(answer);
  } catch (error) {
    show(
      { title: failed, note: describeError(error) },
      h(
        "div",
        "choices",
        button("Try again", () => attempt(request, failed, onDone)),
        button("Start again", askLocation),
      ),
    );
  }
}

/**
 * Posts a report. The server dates it, by the team's zone.
 * @param {Pick<Api.Pain, "location" | "level" | "sought_treatment">} report @param {string} summary
 */
function send(report, summary) {
  const request = () => post("/runners/{runner_id}/pain-reports", { runner_id: runnerId }, report);
  return attempt(request, "Not sent", ({ id }) => showConfirmation(id, summary));
}

/** @param {string} reportId @param {string} report */
function showConfirmation(reportId, report) {
  const undone = () =>
    show(
      { title: "Your report was taken back", note: report },
      h("div", "choices", button("Make a new report", askLocation)),
    );
  show(
    { title: "Sent. Thank you.", note: report },
    h(
      "p",
      {},
      "Your coach will see this when they next look. If it needs care now, tell them or a trainer in person.",
    ),
    h(
      "div",
      "choices",
      button("Report another place", askLocation),
      button(
        "Undo this report",
        () =>
          attempt(
            () => post("/pain-reports/{report_id}/undo", { report_id: reportId }),
            "Not taken back",
            undone,
          ),
        { variant: "quiet" },
      ),
    ),
  );
  screen.prepend(h("span", "sent", icon("normal")));
}

/** @param {unknown} error */
function describeError(error) {
  if (error instanceof ApiError && error.status === 0)
    return "There is no connection. Check your signal, and try again.";
  return error instanceof ApiError && error.status === 401 ? LINK_EXPIRED : messageOf(error);
}

async function begin() {
  try {
    const me = token ? await get("/me") : null;
    if (!me?.runner_id)
      throw new Error("This is not a whole pain link. Open the link or QR code from your coach.");
    runnerId = me.runner_id;
    fill(owner, me.runner_name);
    askLocation();
  } catch (error) {
    show(
      { title: "The report cannot be opened", note: describeError(error) },
      h("div", "choices", button("Try again", begin)),
    );
  }
}

setBearerToken(token);
fill(document.body, h("main", "solo pain", h("div", "solo-head", brand(), owner), screen));
addEventListener("hashchange", () => location.reload());
begin();
