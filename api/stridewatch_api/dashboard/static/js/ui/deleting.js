/** Nothing is deleted without first saying what will go. */

import { remove } from "../api/client.js";
import { button } from "./buttons.js";
import { ask } from "./dialogs.js";

/**
 * @param {{label?: string, what: string, consequence: string, path: string, look?: string, after: () => unknown}} parts
 */
export function deleteButton({ label = "Delete", what, consequence, path, look = "small quiet", after }) {
  const confirm = () =>
    ask({
      title: `${label} ${what}?`,
      intro: consequence,
      submit: label,
      isDestructive: true,
      save: () => remove(path),
      after,
    });
  return button(label, confirm, { look, about: what });
}
