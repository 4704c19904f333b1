/** Labelled fields, and a form that shows the server's error beside them. */

import { ApiError, asSentence, messageOf } from "../api/client.js";
import { button } from "./buttons.js";
import { fill, h, uniqueId } from "./dom.js";

/** @import { Child, Attributes } from "./dom.js" */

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

/**
 * @param {string} label @param {string} name @param {FieldOptions} [options] @param {string[]} [suggestions]
 */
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

/**
 * @param {string} label @param {string} name @param {string | null} [text] @param {FieldOptions} [options]
 */
export function textarea(label, name, text, { hint, ...attributes } = {}) {
  return labelled(label, h("textarea", { name, rows: 3, maxlength: 10_000, ...attributes }, text), hint);
}

/**
 * @param {string} label @param {string} name @param {string[][]} choices Pairs of value and label.
 * @param {FieldOptions} [options]
 */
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

/**
 * Words an error for a form, naming each refused field by its label.
 * @param {HTMLFormElement} element @param {unknown} error
 */
function describeFailure(element, error) {
  if (!(error instanceof ApiError && error.fieldErrors.length)) return messageOf(error);
  return error.fieldErrors.map(({ field, detail }) => describeField(element, field, detail)).join(" ");
}

/** @param {HTMLFormElement} element @param {string | null} name @param {string} detail */
function describeField(element, name, detail) {
  if (!name) return asSentence(detail);
  const field = /** @type {HTMLInputElement | null} */ (element.elements.namedItem(name));
  return asSentence(`${field?.labels?.[0]?.textContent ?? name}: ${detail}`);
}

/**
 * @param {{fields: Child, submit: string, variant?: string, beside?: Child, onSubmit: (values: Values) => unknown}} parts
 */
export function form({ fields, submit, variant = "primary", beside, onSubmit }) {
  const errorText = h("p", { class: "form-error", role: "alert" });
  const submitter = h("button", `button ${variant}`, submit);
  const element = h(
    "form",
    { class: "form", method: "post" },
    fields,
    errorText,
    h("div", "form-actions", beside, submitter),
  );
  element.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (submitter.ariaDisabled) return;
    submitter.ariaDisabled = "true";
    fill(errorText);
    try {
      const values = valuesOf(element);
      // The browser counts a required field that holds only spaces as filled in.
      const blank = [...element.querySelectorAll("[required]")].find(
        (field) => values[field.getAttribute("name") ?? ""] === "",
      );
      if (blank)
        fill(errorText, describeField(element, blank.getAttribute("name"), "it is empty; fill it in"));
      else await onSubmit(values);
    } catch (error) {
      fill(errorText, describeFailure(element, error));
    } finally {
      submitter.ariaDisabled = null;
    }
  });
  return element;
}

/**
 * A read-only field for a secret or a link, with a button that copies it.
 * @param {string} label @param {string} text
 */
export function copyableField(label, text) {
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
