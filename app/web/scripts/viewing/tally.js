// All votes on a synthesis, and the verdict.

import { h } from "../ui/dom.js";
import { count, NONE, percent } from "../ui/format.js";
import { card, table } from "../ui/layout.js";
import { badge, empty } from "../ui/notices.js";

export function tallyCard({ votes, confidence, pairs, pooled, verdict }) {
  if (!votes)
    return card(
      { title: "Tally" },
      empty("No votes yet", "The verdict appears after the first round."),
    );
  const columns = [
    { title: "Scored equally by", cell: (row) => row.held },
    { title: "Ranked by", cell: (row) => row.varied },
    { title: "Level", cell: (row) => row.level ?? h("strong", {}, "all") },
    {
      title: "Viewers agreed",
      numeric: true,
      cell: (row) => `${row.preferred_best} of ${row.votes}`,
    },
    { title: `Share, with its ${percent(confidence)} interval`, cell: shareBar },
    { title: "Finding", cell: finding },
  ];
  // With one level, the pooled rows would only repeat the others.
  const rows = pairs.length > pooled.length ? [...pooled, ...pairs] : pairs;
  return card(
    { title: "Tally", note: `${count(votes, "vote")} from all viewers so far.` },
    h("p", { class: "verdict" }, verdict),
    table("Tally", columns, rows),
  );
}

function shareBar({ share, interval: { low, high } }) {
  if (share == null) return NONE;
  const text = `${percent(share)} (${percent(low)} to ${percent(high)})`;
  const style = {
    "--share": `${100 * share}%`,
    "--low": `${100 * low}%`,
    "--high": `${100 * high}%`,
  };
  return h("span", { class: "share", role: "img", "aria-label": text, title: text, style });
}

function finding({ speaks_against: metrics }) {
  return metrics.length
    ? badge(`against ${metrics.join(" and ")}`, "warn")
    : badge("needs more votes");
}
