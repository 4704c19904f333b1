/** The dashboard's entry: shows the page that the address names. */

import { ApiError, messageOf } from "./api/client.js";
import { livePage } from "./live/page.js";
import { runnerPage } from "./runner/page.js";
import { comparePage } from "./session/compare-page.js";
import { sessionPage } from "./session/page.js";
import { setupPage } from "./setup/page.js";
import { loadPageContext } from "./shell/context.js";
import { links } from "./shell/links.js";
import { applyTheme } from "./shell/theme.js";
import { topBar } from "./shell/top-bar.js";
import { teamPage } from "./team/page.js";
import { button, linkButton } from "./ui/buttons.js";
import { fill, h } from "./ui/dom.js";
import { emptyState } from "./ui/layout.js";
import { clearOutcome, outcome } from "./ui/outcome.js";
import { toasts } from "./ui/toast.js";

/** @import { PageContext } from "./shell/context.js" */
/** @import { Child } from "./ui/dom.js" */

/** @typedef {(context: PageContext, ...ids: string[]) => Promise<Child>} Page */

/** @type {Map<string, Page>} */
const PAGES = new Map(
  Object.entries({
    "": teamPage,
    runners: runnerPage,
    sessions: sessionPage,
    compare: comparePage,
    live: livePage,
    setup: setupPage,
  }),
);
const SKELETON_AFTER_MS = 200;
const RETRY_MS = 5000;

const bar = h("header", "top-bar");
const main = h("main", { tabindex: -1 });
let shown = new AbortController();

/**
 * @param {boolean} isNewPage If not, the old content stays until the new is ready, and so does the scroll.
 */
async function show(isNewPage) {
  shown.abort();
  shown = new AbortController();
  const { signal } = shown;
  const slow = isNewPage
    ? setTimeout(() => signal.aborted || fill(main, skeleton()), SKELETON_AFTER_MS)
    : undefined;
  main.ariaBusy = "true";
  const content = await build(signal).catch((error) => failure(error, signal));
  clearTimeout(slow);
  if (signal.aborted) return;

  const focused = focusKey(document.activeElement);
  const wasInPage = main.contains(document.activeElement);
  const scrolledPx = isNewPage ? 0 : scrollY;
  fill(main, outcome, content);
  if (isNewPage) clearOutcome();
  main.ariaBusy = null;
  const heading = main.querySelector("h1");
  document.title = heading ? `${heading.textContent} · stridewatch` : "stridewatch";
  if (isNewPage) heading?.focus({ preventScroll: true });
  else if (wasInPage) refocus(focused);
  scrollTo(0, scrolledPx);
}

/** @param {AbortSignal} signal */
async function build(signal) {
  const { hash } = location;
  const [name = "", ...ids] = hash.slice("#/".length).split("/").map(decodeURIComponent);
  const context = await loadPageContext(signal, async () =>
    location.hash === hash ? show(false) : undefined,
  );
  if (signal.aborted) return null;
  fill(bar, topBar(context, name === "live" || name === "setup" ? name : "team"));
  const page = PAGES.get(name);
  if (!page) throw new ApiError(404);
  return page(context, ...ids);
}

/** @param {unknown} error @param {AbortSignal} signal */
function failure(error, signal) {
  const status = error instanceof ApiError ? error.status : null;
  if (status === null) reportError(error);
  if (status === 404) {
    return emptyState(
      "excluded",
      "There is nothing here",
      "It may have been deleted, or belong to another team.",
      linkButton("Back to the team", links.team),
    );
  }
  if (status === 0 || (status ?? 0) >= 502) setTimeout(() => signal.aborted || show(false), RETRY_MS);
  return emptyState(
    "alert",
    "This page could not be shown",
    messageOf(error),
    button("Try again", () => show(true)),
  );
}

function skeleton() {
  return h(
    "div",
    { class: "skeleton", role: "status", "aria-label": "Loading" },
    h("div"),
    h("div"),
    h("div"),
  );
}

/**
 * Describes a control, so that it can be found again once the page is redrawn.
 * @param {Element | null} control
 */
function focusKey(control) {
  const titleOf = (/** @type {string} */ box) =>
    control?.closest(box)?.querySelector("h2, h3, th")?.textContent ?? "";
  return { card: titleOf(".card"), row: titleOf("li, tr"), name: control?.ariaLabel ?? control?.textContent };
}

/**
 * Restores the focus. If the control has gone, its card takes it, and not the button that moved into its
 * place.
 * @param {ReturnType<typeof focusKey>} key
 */
function refocus(key) {
  const same = [...main.querySelectorAll("a, button, input, select")].find(
    (control) => JSON.stringify(focusKey(control)) === JSON.stringify(key),
  );
  const card = [...main.querySelectorAll(".card h2")].find(({ textContent }) => textContent === key.card);
  const target = same ?? card ?? main;
  if (!(target instanceof HTMLElement)) return;
  if (!same) target.tabIndex = -1;
  target.focus({ preventScroll: true });
}

applyTheme();
fill(
  document.body,
  button("Skip to the content", () => main.focus(), { variant: "skip" }),
  bar,
  main,
  toasts,
);
addEventListener("hashchange", () => show(true));
addEventListener("signed-out", () => location.replace(`/sign-in${location.hash}`));
show(true);
