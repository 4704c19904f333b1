/** A runner's pain report in three taps. The token after the # can send it, undo it, and nothing else. */

import { ApiError, messageOf, request, url } from "./api/client.js";
import { PLACES } from "./runner/places.js";
import { brand } from "./shell/brand.js";
import { button } from "./ui/buttons.js";
import { fill, h } from "./ui/dom.js";
import { capitalised } from "./ui/format.js";
import { icon } from "./ui/icons.js";

const STEPS = 3;
// Longer than the two taps of a double tap, whose second would answer a question that no one has read.
const SETTLE_MS = 500;
const LEVEL_WORDS = [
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
const LINK_IS_DEAD = "This link has expired or was revoked. Ask your coach for a new one.";

const token = location.hash.slice(1);
const owner = h("span", "muted");
const screen = h("div", "screen");
let runnerId = "";
/** @type {ReturnType<typeof setTimeout> | undefined} */
let settling;

/** @param {{step?: number, title: string, note?: string, back?: () => void}} head @param {import("./ui/dom.js").Children} content */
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
    back && button("Back", back, { look: "quiet", icon: "back" }),
  );
  screen.classList.add("settling");
  clearTimeout(settling);
  settling = setTimeout(() => screen.classList.remove("settling"), SETTLE_MS);
  scrollTo(0, 0);
  heading.focus({ preventScroll: true });
}

function askPlace() {
  const choices = [...PLACES, "somewhere else"].map((place) =>
    button(capitalised(place), () => askLevel(place)),
  );
  const allIsWell = () => send({ location: "nowhere", level: 0, sought_treatment: false }, "No pain today");
  show(
    { step: 1, title: "Where does it hurt?" },
    h("div", "choices two-wide", choices),
    h("div", "choices", button("Nothing hurts today", allIsWell, { icon: "normal" })),
  );
}

/** @param {string} place */
function askLevel(place) {
  const choices = LEVEL_WORDS.map((words, at) =>
    h(
      "button",
      { class: "button level", onclick: () => askTreatment(place, at + 1) },
      h("strong", {}, at + 1),
      " ",
      words,
    ),
  );
  show(
    { step: 2, title: "How bad is it?", note: capitalised(place), back: askPlace },
    h("div", "choices", choices),
  );
}

/** @param {string} place @param {number} level */
function askTreatment(place, level) {
  const note = `${capitalised(place)}, ${level} out of 10`;
  const choices = [
    button("No, send my report", () => send({ location: place, level, sought_treatment: false }, note)),
    button("Yes, send my report", () => send({ location: place, level, sought_treatment: true }, note)),
  ];
  show(
    {
      step: 3,
      title: "Have you seen a trainer, physio or doctor about it?",
      note,
      back: () => askLevel(place),
    },
    h("div", "choices tall", choices),
  );
}

/**
 * Shows why, and offers another try, if the server does not take it.
 * @param {string} path @param {object | undefined} body @param {string} failed @param {(answer: any) => void} onDone
 */
async function call(path, body, failed, onDone) {
  screen.inert = true;
  try {
    const answer = await request(url(path), { method: "POST", body, token }).finally(() => {
      screen.inert = false;
    });
    onDone(answer);
  } catch (error) {
    show(
      { title: failed, note: inRunnersWords(error) },
      h(
        "div",
        "choices",
        button("Try again", () => call(path, body, failed, onDone)),
        button("Start again", askPlace),
      ),
    );
  }
}

/** The server dates it, by the team's zone. @param {Pick<Api.Pain, "location" | "level" | "sought_treatment">} report @param {string} inWords */
function send(report, inWords) {
  return call(`/runners/${runnerId}/pain-reports`, report, "Not sent", ({ id }) => thank(id, inWords));
}

/** @param {string} reportId @param {string} report */
function thank(reportId, report) {
  const undone = () =>
    show(
      { title: "Your report was taken back", note: report },
      h("div", "choices", button("Make a new report", askPlace)),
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
      button("Report another place", askPlace),
      button(
        "Undo this report",
        () => call(`/pain-reports/${reportId}/undo`, undefined, "Not taken back", undone),
        { look: "quiet" },
      ),
    ),
  );
  screen.prepend(h("span", "sent", icon("normal")));
}

/** @param {unknown} error */
function inRunnersWords(error) {
  if (error instanceof ApiError && error.status === 0)
    return "There is no connection. Check your signal, and try again.";
  return error instanceof ApiError && error.status === 401 ? LINK_IS_DEAD : messageOf(error);
}

async function begin() {
  try {
    const me = token ? await request(url("/me"), { token }) : null;
    if (!me?.runner_id)
      throw new Error("This is not a whole pain link. Open the link or QR code from your coach.");
    runnerId = me.runner_id;
    fill(owner, me.runner_name);
    askPlace();
  } catch (error) {
    show(
      { title: "The report cannot be opened", note: inRunnersWords(error) },
      h("div", "choices", button("Try again", begin)),
    );
  }
}

fill(document.body, h("main", "solo pain", h("div", "solo-head", brand(), owner), screen));
addEventListener("hashchange", () => location.reload());
begin();
