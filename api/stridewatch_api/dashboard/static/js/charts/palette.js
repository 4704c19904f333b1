/** Reads the colours and the font from the style sheet, which a canvas cannot use itself. */

import { h } from "../ui/dom.js";

/** @type {Map<string, string>} */
const colours = new Map();
addEventListener("theme-changed", () => colours.clear());

/** @param {string} name A custom property, without its dashes. @param {number} [opacity] */
export function colour(name, opacity = 1) {
  if (!colours.has(name)) {
    const probe = document.body.appendChild(h("span"));
    probe.style.color = `var(--${name})`;
    colours.set(name, getComputedStyle(probe).color);
    probe.remove();
  }
  return (colours.get(name) ?? "").replace(/^rgb\((.*)\)$/, `rgba($1, ${opacity})`);
}

/** One rem, which grows on a wall screen. */
export const remPx = () => Number.parseFloat(getComputedStyle(document.documentElement).fontSize);

/** @param {number} sizePx */
export const font = (sizePx) => `${Math.round(sizePx)}px ${getComputedStyle(document.body).fontFamily}`;
