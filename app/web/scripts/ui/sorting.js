// A table that sorts by the column whose heading is pressed.

import { fill, h } from "./dom.js";
import { table } from "./layout.js";

const collator = new Intl.Collator("en", { numeric: true });

/**
 * Columns are those of `table`, with a `key(row)` to sort by and `descending` if that order comes
 * first. `rows` is sorted in place. Rows without a value come last in either order.
 */
export function sortableTable(label, columns, rows) {
  const frame = h("div");
  let [sortedBy, sign] = [null, 1];

  function sortBy(column) {
    sign = column === sortedBy ? -sign : column.descending ? -1 : 1;
    sortedBy = column;
    rows.sort((first, second) => {
      const [a, b] = [column.key(first), column.key(second)];
      if (a == null || b == null) return (a == null) - (b == null);
      return sign * (typeof a === "string" ? collator.compare(a, b) : a - b);
    });
    const { scrollLeft } = frame.firstChild;
    draw();
    frame.firstChild.scrollLeft = scrollLeft;
    frame.querySelector("[aria-sort] button").focus({ preventScroll: true });
  }

  function draw() {
    const sortable = (column) => ({
      ...column,
      title: h("button", { class: "plain", onclick: () => sortBy(column) }, column.title),
      sort: column === sortedBy && (sign > 0 ? "ascending" : "descending"),
    });
    return fill(frame, table(label, columns.map(sortable), rows));
  }

  return draw();
}
