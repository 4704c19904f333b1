/**
 * A banner that says what an action changed and what it left. It stays above the page until it is dismissed
 * or the page is left.
 */

import { button } from "./buttons.js";
import { fill, h } from "./dom.js";
import { callout } from "./layout.js";

/** @import { Child } from "./dom.js" */

export const outcome = h("div", { class: "outcome", role: "status", tabindex: -1 });

export const clearOutcome = () => fill(outcome);

/** @param {string[]} sentences @param {Child} [action] */
export function showOutcome(sentences, action) {
  const dismiss = () => {
    clearOutcome();
    document.querySelector("main")?.focus({ preventScroll: true });
  };
  const said = h(
    "div",
    {},
    sentences.map((sentence) => h("p", {}, sentence)),
  );
  fill(
    outcome,
    callout(
      "info",
      h(
        "div",
        "spread",
        said,
        h("div", "actions", action, button("Dismiss", dismiss, { variant: "small quiet" })),
      ),
    ),
  );
  outcome.focus({ preventScroll: true });
  scrollTo(0, 0);
}
