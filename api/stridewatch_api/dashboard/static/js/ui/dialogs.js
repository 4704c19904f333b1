/** Modal dialogs. The browser traps the focus, and gives it back. */

import { button } from "./buttons.js";
import { h, uniqueId } from "./dom.js";
import { form } from "./forms.js";
import { icon } from "./icons.js";
import { toast } from "./toast.js";

/** @import { Child } from "./dom.js" */
/** @import { Values } from "./forms.js" */

/** @param {string} title @param {Child[]} content */
export function openDialog(title, ...content) {
  const heading = h("h2", { id: uniqueId() }, title);
  /** @type {() => void} */
  const close = () => dialog.close();
  const closer = h(
    "button",
    { class: "button quiet closer", "aria-label": "Close", onclick: close },
    icon("close"),
  );
  const dialog = h("dialog", { "aria-labelledby": heading.id }, h("div", "stack", heading, content), closer);
  addEventListener("hashchange", close);
  dialog.addEventListener("close", () => {
    removeEventListener("hashchange", close);
    dialog.remove();
  });
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}

/**
 * A form in a dialog, which stays open if the server refuses it.
 * @template Result
 * @param {object} parts
 * @param {string} parts.title
 * @param {string} [parts.intro]
 * @param {Child} [parts.fields]
 * @param {string} parts.submit
 * @param {boolean} [parts.isDestructive]
 * @param {(values: Values) => Promise<Result>} parts.save
 * @param {string | ((result: Result) => string)} [parts.saved] Said once it has worked.
 * @param {(result: Result) => unknown} parts.after
 */
export function openFormDialog({ title, intro, fields, submit, isDestructive, save, saved, after }) {
  const dialog = openDialog(
    title,
    intro && h("p", "muted", intro),
    form({
      fields,
      submit,
      variant: isDestructive ? "destructive" : "primary",
      beside: button("Cancel", () => dialog.close()),
      async onSubmit(values) {
        const result = await save(values);
        dialog.close();
        if (saved) toast(typeof saved === "string" ? saved : saved(result));
        await after(result);
      },
    }),
  );
}

/**
 * A button that deletes something, after a dialog has said what will be lost.
 * @param {{label?: string, what: string, consequence: string, onConfirm: () => Promise<unknown>, variant?: string, after: () => unknown}} parts
 */
export function deleteButton({
  label = "Delete",
  what,
  consequence,
  onConfirm,
  variant = "small quiet",
  after,
}) {
  const confirm = () =>
    openFormDialog({
      title: `${label} ${what}?`,
      intro: consequence,
      submit: label,
      isDestructive: true,
      save: onConfirm,
      after,
    });
  return button(label, confirm, { variant, about: what });
}
