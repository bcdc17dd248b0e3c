// Earlier evaluations or syntheses, each a link.

import { address } from "./address.js";
import { h } from "./dom.js";
import { moment } from "./format.js";
import { card, name, table } from "./layout.js";
import { statusBadge } from "./notices.js";

export const RECENT = 10;

export function recentWork(title, view, works, nameOf, ...otherColumns) {
  const columns = [
    { title: "File", cell: (work) => h("a", { href: address(view, work.id) }, name(nameOf(work))) },
    ...otherColumns,
    { title: "Status", cell: (work) => statusBadge(work.status) },
    { title: "Submitted", numeric: true, cell: (work) => moment(work.created_at) },
  ];
  return works.length > 0 && card({ title }, table(title, columns, works));
}
