/** Toasts: brief messages about what was just done. */

import { h } from "./dom.js";
import { icon } from "./icons.js";

const SHOWN_MS = { normal: 4000, alert: 10_000 };

export const toasts = h("div", { class: "toasts", role: "status" });

/** @param {string} text @param {"normal" | "alert"} [tone] */
export function toast(text, tone = "normal") {
  const message = h("p", "toast", icon(tone), text);
  toasts.append(message);
  setTimeout(() => message.remove(), SHOWN_MS[tone]);
}
