/** Builds elements. Strings become text nodes, so nothing that a user typed is ever parsed as HTML. */

/**
 * @typedef {Node | string | number | false | null | undefined | Children} Child
 * @typedef {Child[]} Children
 * @typedef {string | Record<string, string | number | boolean | null | undefined | ((event: any) => unknown)>} Attributes
 *   A string alone is the class. A function named `onclick` or the like is a listener.
 */

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag @param {Attributes} [attributes] @param {Children} children
 */
export function h(tag, attributes = {}, ...children) {
  return fill(withAttributes(document.createElement(tag), attributes), ...children);
}

/**
 * @template {keyof SVGElementTagNameMap} Tag
 * @param {Tag} tag @param {Attributes} [attributes] @param {Children} children
 */
export function svg(tag, attributes = {}, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  return fill(withAttributes(element, attributes), ...children);
}

/**
 * Replaces what an element holds.
 * @template {Element} Parent
 * @param {Parent} parent @param {Children} children
 */
export function fill(parent, ...children) {
  parent.replaceChildren(...flatten(children));
  return parent;
}

/**
 * Sets an element's text. It touches nothing if the text is the same, which matters for what is set every second.
 * @param {Element} element @param {string} text
 */
export function setText(element, text) {
  if (element.textContent === text) return;
  // Setting textContent would leave a dead node behind at every tick of a live page.
  const only = element.childNodes.length === 1 && element.firstChild;
  if (text && only instanceof Text) only.data = text;
  else element.textContent = text;
}

/**
 * A container whose content is rebuilt only when its key changes, so that focus and selection survive updates.
 * @param {HTMLElement} element
 */
export function slot(element) {
  /** @type {string | undefined} */
  let shownKey;
  return {
    element,
    /** @param {unknown} key @param {() => Child} build */
    show(key, build) {
      const newKey = JSON.stringify(key ?? null);
      if (newKey !== shownKey) fill(element, build());
      shownKey = newKey;
    },
  };
}

let lastId = 0;
export const uniqueId = () => `id-${++lastId}`;

/** @param {Children} children @returns {(Node | string)[]} */
function flatten(children) {
  return children.flatMap((child) => {
    if (Array.isArray(child)) return flatten(child);
    if (child == null || child === false || child === "") return [];
    return typeof child === "number" ? String(child) : child;
  });
}

/**
 * @template {Element} Target
 * @param {Target} element @param {Attributes} attributes
 */
function withAttributes(element, attributes) {
  const named = typeof attributes === "string" ? { class: attributes || null } : attributes;
  for (const [name, value] of Object.entries(named)) {
    if (typeof value === "function") element.addEventListener(name.slice("on".length), value);
    else if (value != null && value !== false)
      element.setAttribute(name, value === true ? "" : String(value));
  }
  return element;
}
