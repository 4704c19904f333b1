/** A secret or a link, shown whole, with a button that copies it. */

import { button } from "./buttons.js";
import { fill, h } from "./dom.js";
import { input } from "./forms.js";

/** @param {string} label @param {string} text */
export function copyable(label, text) {
  const field = input(label, "copyable", { value: text, readonly: true });
  const outcome = h("p", { class: "hint", role: "status" });
  const copy = async () => {
    field.querySelector("input")?.select();
    try {
      await navigator.clipboard.writeText(text);
      fill(outcome, "Copied.");
    } catch {
      // Browsers offer the clipboard only over HTTPS and on loopback.
      fill(outcome, "It is selected: copy it with the keyboard.");
    }
  };
  return h("div", {}, h("div", "field-row", field, button("Copy", copy, { about: label })), outcome);
}
