/** The blocks that every page is made of. */

import { h } from "./dom.js";
import { icon } from "./icons.js";
import { formatMeasure } from "./measures.js";
import { withHelp } from "./popovers.js";

/** @import { Child } from "./dom.js" */
/** @import { IconName } from "./icons.js" */

/** @param {{title: string, above?: Child, badges?: Child, below?: Child, actions?: Child}} parts */
export function pageHeader({ title, above, badges, below, actions }) {
  const heading = h("div", "title-row", h("h1", { tabindex: -1 }, title), badges);
  return h(
    "header",
    "page-header",
    h("div", "page-title", above && h("div", "eyebrow", above), heading, below && h("div", "lead", below)),
    actions && h("div", "actions", actions),
  );
}

/** @param {string} label @param {string} href */
export const backLink = (label, href) => h("a", { class: "back", href }, icon("back"), label);

/** @param {{title: Child, note?: Child, actions?: Child}} head @param {Child[]} content */
export function card({ title, note, actions }, ...content) {
  const heading = h("div", {}, h("h2", {}, title), note && h("p", "hint", note));
  return h(
    "section",
    "card",
    h("div", "card-head", heading, actions && h("div", "actions", actions)),
    content,
  );
}

/** @param {IconName} iconName @param {string} title @param {Child} text @param {Child[]} actions */
export function emptyState(iconName, title, text, ...actions) {
  return h(
    "div",
    "empty",
    h("span", "empty-icon", icon(iconName)),
    h("h2", {}, title),
    h("p", {}, text),
    h("div", "actions", actions),
  );
}

/** @param {Api.Status | "info"} tone @param {Child[]} content */
export function callout(tone, ...content) {
  return h("div", `callout tone-${tone}`, icon(tone), h("div", {}, content));
}

/**
 * One large number in a `dl.stats`.
 * @param {Child} label @param {Child} value @param {{unit?: string, note?: Child}} [extras]
 */
export function stat(label, value, { unit, note } = {}) {
  return h(
    "div",
    "stat",
    h("dt", {}, label),
    h("dd", "stat-value", value, unit && h("span", "unit", ` ${unit}`)),
    note && h("dd", "hint", note),
  );
}

/** @param {Api.Measure} measure @param {number | null} value @param {Child} [note] */
export function measureStat(measure, value, note) {
  return stat(withHelp(measure), formatMeasure(measure, value), {
    unit: value == null ? undefined : measure.unit,
    note,
  });
}

/** @param {([Child, Child] | false | null)[]} pairs */
export function facts(pairs) {
  return h(
    "dl",
    "facts",
    pairs.map((pair) => pair && h("div", {}, h("dt", {}, pair[0]), h("dd", {}, pair[1]))),
  );
}

/** Shows the parts of a server's message that are between backticks as code. @param {string} text */
export const withCode = (text) => text.split("`").map((part, at) => (at % 2 ? h("code", {}, part) : part));

/** A value, with a quieter line beneath it. @param {Child} first @param {Child} second */
export const twoLines = (first, second) =>
  h("span", "two-lines", h("span", {}, first), second && h("span", "hint", second));
