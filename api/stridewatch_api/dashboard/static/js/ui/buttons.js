/** Buttons, and links that look like them. */

import { messageOf } from "../api/client.js";
import { h } from "./dom.js";
import { icon } from "./icons.js";
import { toast } from "./toast.js";

/** @typedef {{look?: string, icon?: import("./icons.js").IconName, about?: string}} Look `about` completes the label for a screen reader. */

/**
 * While its action runs it takes no second press, and if the action fails it says why.
 * @param {string} label @param {() => unknown} action @param {Look} [options]
 */
export function button(label, action, { look = "", icon: iconName, about } = {}) {
  const element = h(
    "button",
    { type: "button", class: `button ${look}`, "aria-label": about && `${label}: ${about}` },
    iconName && icon(iconName),
    label,
  );
  element.addEventListener("click", async () => {
    if (element.ariaDisabled) return;
    element.ariaDisabled = "true";
    try {
      await action();
    } catch (error) {
      toast(messageOf(error), "alert");
    } finally {
      element.ariaDisabled = null;
    }
  });
  return element;
}

/** @param {string} label @param {string} href @param {Look & {newTab?: boolean, download?: boolean}} [options] */
export function linkButton(label, href, { look = "", icon: iconName, newTab, download } = {}) {
  return h(
    "a",
    { class: `button ${look}`, href, target: newTab && "_blank", download },
    iconName && icon(iconName),
    label,
  );
}

/**
 * A row of buttons, one of which is pressed.
 * @template {string} Key
 * @param {string} label @param {Record<Key, string>} choices @param {NoInfer<Key>} chosen @param {(key: Key) => void} onChoose
 */
export function segmented(label, choices, chosen, onChoose) {
  const group = h("div", { class: "segmented", role: "group", "aria-label": label });
  for (const key of /** @type {Key[]} */ (Object.keys(choices))) {
    const choice = h("button", { type: "button", "aria-pressed": String(key === chosen) }, choices[key]);
    choice.addEventListener("click", () => {
      for (const other of group.children) other.ariaPressed = String(other === choice);
      onChoose(key);
    });
    group.append(choice);
  }
  return group;
}
