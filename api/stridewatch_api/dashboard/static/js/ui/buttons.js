/** Buttons, and links that look like them. */

import { messageOf } from "../api/client.js";
import { h } from "./dom.js";
import { icon } from "./icons.js";
import { toast } from "./toast.js";

/** @import { IconName } from "./icons.js" */

/**
 * @typedef {{variant?: string, icon?: IconName, about?: string}} ButtonOptions `about` completes the label for a screen reader.
 */

/**
 * A button that runs an action. It ignores presses until the action ends, and shows a toast if it fails.
 * @param {string} label @param {() => unknown} action @param {ButtonOptions} [options]
 */
export function button(label, action, { variant = "", icon: iconName, about } = {}) {
  const element = h(
    "button",
    { type: "button", class: `button ${variant}`, "aria-label": about && `${label}: ${about}` },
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

/**
 * @param {string} label @param {string} href
 * @param {ButtonOptions & {newTab?: boolean, download?: boolean}} [options]
 */
export function linkButton(label, href, { variant = "", icon: iconName, newTab, download } = {}) {
  return h(
    "a",
    { class: `button ${variant}`, href, target: newTab && "_blank", download },
    iconName && icon(iconName),
    label,
  );
}

/**
 * A row of buttons, one of which is pressed.
 * @template {string} Key
 * @param {string} label @param {Record<Key, string>} choices @param {NoInfer<Key>} chosen @param {(key: Key) => void} onChoose
 */
export function segmentedControl(label, choices, chosen, onChoose) {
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

export function fullScreenButton() {
  const toggle = () =>
    document.fullscreenElement ? document.exitFullscreen() : document.documentElement.requestFullscreen();
  return (
    document.fullscreenEnabled && button("Full screen", toggle, { icon: "expand", variant: "not-on-phones" })
  );
}
