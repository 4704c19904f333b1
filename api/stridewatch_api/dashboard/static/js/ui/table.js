/** Tables. On a phone the rows of a `stacked` one become small cards, and the others scroll sideways. */

import { button } from "./buttons.js";
import { h } from "./dom.js";
import { MEASURES } from "./measures.js";
import { explained } from "./popovers.js";

/**
 * @template Row
 * @typedef {object} Column
 * @property {string} [label]
 * @property {import("./measures.js").MeasureName} [measure] Gives the heading its explanation.
 * @property {"number" | "with-change" | "actions" | "wide"} [kind]
 * @property {(row: Row, index: number) => import("./dom.js").Child} cell
 */

/**
 * The first column names its row.
 * @template Row
 * @param {string} name @param {Row[]} rows @param {(Column<Row> | false)[]} wanted
 * @param {{stacked?: boolean, firstRows?: number}} [options]
 */
export function table(name, rows, wanted, { stacked = false, firstRows = Infinity } = {}) {
  const columns = wanted.filter((column) => column !== false);
  const labels = columns.map(({ label, measure }) => label ?? (measure ? MEASURES[measure].label : ""));
  const headings = columns.map(({ measure, kind }, at) => {
    const label = measure
      ? explained(measure, labels[at])
      : h("span", kind === "actions" ? "unseen" : "", labels[at]);
    return h("th", { scope: "col", class: kind }, label);
  });
  /** @param {Row} row @param {number} index */
  const line = (row, index) =>
    h(
      "tr",
      {},
      columns.map(({ cell, kind }, at) =>
        h(at ? "td" : "th", { scope: !at && "row", class: kind, "data-label": labels[at] }, cell(row, index)),
      ),
    );

  const body = h("tbody", {}, rows.slice(0, firstRows).map(line));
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
      body.append(...rows.slice(firstRows).map((row, at) => line(row, firstRows + at)));
      scroller.focus({ preventScroll: true });
      showAll.remove();
    },
    { look: "quiet show-all" },
  );
  return h("div", "table", scroller, rows.length > firstRows && showAll);
}
