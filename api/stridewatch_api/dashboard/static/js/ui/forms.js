/** Labelled fields, and a form that shows the server's refusal beside them. */

import { messageOf } from "../api/client.js";
import { fill, h, uniqueId } from "./dom.js";

/** @import { Attributes, Child } from "./dom.js" */
/** @typedef {Record<string, string>} Values */
/** @typedef {Exclude<Attributes, string> & {hint?: string}} FieldOptions */

/** @param {string} label @param {HTMLElement} control @param {string} [hint] @param {Child} [extra] */
function labelled(label, control, hint, extra) {
  control.id = uniqueId();
  const hintId = `${control.id}-hint`;
  if (hint) control.setAttribute("aria-describedby", hintId);
  return h(
    "div",
    "field",
    h("label", { for: control.id }, label),
    control,
    hint && h("p", { id: hintId, class: "hint" }, hint),
    extra,
  );
}

/** @param {string} label @param {string} name @param {FieldOptions} [options] @param {string[]} [suggestions] */
export function input(label, name, { hint, ...attributes } = {}, suggestions) {
  const offered =
    suggestions &&
    h(
      "datalist",
      { id: uniqueId() },
      suggestions.map((value) => h("option", { value })),
    );
  return labelled(
    label,
    h("input", { name, autocomplete: "off", list: offered?.id, ...attributes }),
    hint,
    offered,
  );
}

/** @param {string} label @param {string} name @param {string | null} [text] @param {FieldOptions} [options] */
export function textarea(label, name, text, { hint, ...attributes } = {}) {
  return labelled(label, h("textarea", { name, rows: 3, maxlength: 10_000, ...attributes }, text), hint);
}

/** @param {string} label @param {string} name @param {string[][]} choices Pairs of value and label. @param {FieldOptions} [options] */
export function select(label, name, choices, { hint, value, ...attributes } = {}) {
  const options = choices.map(([key, text]) => h("option", { value: key, selected: key === value }, text));
  return labelled(label, h("select", { name, ...attributes }, options), hint);
}

/** @param {string} label @param {string} name @param {boolean} [checked] */
export function checkbox(label, name, checked) {
  return h("label", "check", h("input", { type: "checkbox", name, checked }), label);
}

/** @param {{id: string, name: string}[]} named */
export const choicesOf = (named) => named.map(({ id, name }) => [id, name]);

/** @param {HTMLFormElement} element @returns {Values} */
export function valuesOf(element) {
  return Object.fromEntries([...new FormData(element)].map(([name, value]) => [name, String(value).trim()]));
}

/** The server begins a refusal with a field's name, which the reader knows by its label. @param {HTMLFormElement} element @param {string} message */
function byLabel(element, message) {
  return message.replace(/^\w+(?=: )/, (name) => {
    const field = /** @type {HTMLInputElement | null} */ (element.elements.namedItem(name));
    return field?.labels?.[0]?.textContent ?? name;
  });
}

/**
 * @param {{fields: Child, submit: string, look?: string, beside?: Child, onSubmit: (values: Values) => unknown}} parts
 */
export function form({ fields, submit, look = "primary", beside, onSubmit }) {
  const refusal = h("p", { class: "refusal", role: "alert" });
  const submitter = h("button", `button ${look}`, submit);
  const element = h(
    "form",
    { class: "form", method: "post" },
    fields,
    refusal,
    h("div", "form-actions", beside, submitter),
  );
  element.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (submitter.ariaDisabled) return;
    submitter.ariaDisabled = "true";
    fill(refusal);
    try {
      const values = valuesOf(element);
      // The browser takes spaces for an answer.
      const blank = [...element.querySelectorAll("[required]")].find(
        (field) => values[field.getAttribute("name") ?? ""] === "",
      );
      if (blank) throw new Error(`${blank.getAttribute("name")}: it is empty; fill it in.`);
      await onSubmit(values);
    } catch (error) {
      fill(refusal, byLabel(element, messageOf(error)));
    } finally {
      submitter.ariaDisabled = null;
    }
  });
  return element;
}
