/**
 * Things that open beside a button: explanations and menus. The browser handles Escape and clicks outside.
 */

import { h, uniqueId } from "./dom.js";
import { icon } from "./icons.js";

/** @import { Children } from "./dom.js" */
/** @import { Term } from "./glossary.js" */

const MARGIN_PX = 8;

/** @param {HTMLButtonElement} opener @param {HTMLElement} panel */
function opensBeside(opener, panel) {
  panel.id = uniqueId();
  panel.popover = "auto";
  opener.setAttribute("popovertarget", panel.id);
  const place = () => {
    const beside = opener.getBoundingClientRect();
    const left = Math.min(beside.left, document.documentElement.clientWidth - panel.offsetWidth - MARGIN_PX);
    const fitsBelow = beside.bottom + panel.offsetHeight + 2 * MARGIN_PX < innerHeight;
    const top = fitsBelow ? beside.bottom + MARGIN_PX : beside.top - panel.offsetHeight - MARGIN_PX;
    panel.style.left = `${scrollX + Math.max(MARGIN_PX, left)}px`;
    panel.style.top = `${scrollY + Math.max(MARGIN_PX, top)}px`;
  };
  panel.addEventListener("beforetoggle", () => requestAnimationFrame(place));
  return [opener, panel];
}

/**
 * The name of a measure or a term, with a button that explains it.
 * @param {Term} term @param {string} [label]
 */
export function withHelp(term, label = term.label) {
  const opener = h(
    "button",
    { type: "button", class: "explain", "aria-label": `About ${term.label}` },
    icon("info"),
  );
  const panel = h(
    "span",
    { class: "popover explanation", role: "note" },
    h("strong", {}, term.label),
    term.meaning,
  );
  return h("span", "explained", label, opensBeside(opener, panel));
}

/** @param {string} label @param {Children} items Buttons and links. */
export function menu(label, ...items) {
  const panel = h("div", "popover menu", items);
  // Closing first hands the focus to the opener, so that a dialog has somewhere to give it back to.
  panel.addEventListener("click", () => panel.hidePopover(), { capture: true });
  return h(
    "div",
    {},
    opensBeside(h("button", { type: "button", class: "button" }, label, icon("more")), panel),
  );
}
