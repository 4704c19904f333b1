/** Tables. On a phone the rows of a `stacked` one become small cards, and the others scroll sideways. */

import { button } from "./buttons.js";
import { h } from "./dom.js";
import { withHelp } from "./popovers.js";

/** @import { Child } from "./dom.js" */
/** @import { Term } from "./glossary.js" */

/**
 * @template Row
 * @typedef {object} Column
 * @property {string} [label]
 * @property {Term} [term] A measure or a term, which gives the heading its explanation.
 * @property {"number" | "with-change" | "actions" | "wide"} [kind]
 * @property {(row: Row, index: number) => Child} cell
 */

/**
 * Builds a table whose first column holds the rows' headers.
 * @template Row
 * @param {string} name @param {Row[]} rows @param {(Column<Row> | false)[]} wanted
 * @param {{stacked?: boolean, firstRows?: number, subRows?: (row: Row) => Row[]}} [options] `subRows` are set in beneath their row.
 */
export function table(name, rows, wanted, { stacked = false, firstRows = Infinity, subRows } = {}) {
  const columns = wanted.filter((column) => column !== false);
  const labels = columns.map(({ label, term }) => label ?? term?.label ?? "");
  const headings = columns.map(({ term, kind }, at) => {
    const label = term
      ? withHelp(term, labels[at])
      : h("span", kind === "actions" ? "visually-hidden" : "", labels[at]);
    return h("th", { scope: "col", class: kind }, label);
  });
  /** @param {Row} row @param {number} index @param {string} [className] */
  const line = (row, index, className) =>
    h(
      "tr",
      { class: className },
      columns.map(({ cell, kind }, at) =>
        h(at ? "td" : "th", { scope: !at && "row", class: kind, "data-label": labels[at] }, cell(row, index)),
      ),
    );

  /** @param {Row} row @param {number} index */
  const lines = (row, index) => [
    line(row, index),
    ...(subRows?.(row) ?? []).map((subRow) => line(subRow, index, "sub-row")),
  ];

  const body = h("tbody", {}, rows.slice(0, firstRows).map(lines));
  const grid = h(
    "table",
    { class: stacked && "stacked", "aria-label": name },
    h("thead", {}, h("tr", {}, headings)),
    body,
  );
  const scroller = h("div", { class: "scrolls", role: "group", "aria-label": name, tabindex: 0 }, grid);
  const showAll = button(
    `Show all ${rows.length}`,
    () => {
      body.append(...rows.slice(firstRows).flatMap((row, at) => lines(row, firstRows + at)));
      scroller.focus({ preventScroll: true });
      showAll.remove();
    },
    { variant: "quiet show-all" },
  );
  return h("div", "table", scroller, rows.length > firstRows && showAll);
}
