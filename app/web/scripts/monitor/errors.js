// What got no score. A refused request leaves no job, so these come from the service's counters.

import { h } from "../ui/dom.js";
import { moment } from "../ui/format.js";
import { card, table } from "../ui/layout.js";
import { tagLink } from "./jobs.js";

const ERRORS_SHOWN = 10;
// The tags beyond IQA_MAX_TAGS. No job has this tag, so it is no link.
const OTHER_TAGS = "(other)";

export function errorSummary(errors, tag) {
  const rows = errors.filter((error) => !tag || error.tag === tag);
  if (!rows.length) return null;
  const total = (key) => (row) => row[key].toLocaleString("en");
  const columns = [
    { title: "Tag", cell: (row) => (row.tag === OTHER_TAGS ? row.tag : tagLink(row.tag)) },
    { title: "Error", cell: ({ code }) => h("code", {}, code) },
    { title: "Last seen", numeric: true, cell: (row) => moment(row.latest_at) },
    { title: "Refused requests", numeric: true, cell: total("refusals") },
    { title: "Failed candidates", numeric: true, cell: total("candidates") },
  ];
  const notes = ["These are running totals for all keys."];
  if (rows.length > ERRORS_SHOWN) notes.push(`The latest ${ERRORS_SHOWN} errors are shown.`);
  return card(
    { title: "Not scored", note: notes.join(" ") },
    table("Not scored", columns, rows.slice(0, ERRORS_SHOWN)),
  );
}
