// The scored pairs of recent jobs: their trend, and the worst of them.

import { bestFirst } from "../service/catalogue.js";
import { address } from "../ui/address.js";
import { chart } from "../ui/chart.js";
import { h } from "../ui/dom.js";
import { moment, score } from "../ui/format.js";
import { card, name } from "../ui/layout.js";
import { empty } from "../ui/notices.js";

const WORST_SHOWN = 6;
const MEDIAN_OVER = 9;
const MINUTE = 60_000;
const TIME_STEPS = [1, 2, 5, 15, 30]
  .map((seconds) => 1000 * seconds)
  .concat([1, 2, 5, 15, 30, 60, 180, 360, 720, 1440].map((minutes) => MINUTE * minutes));

/** Every pair that has a score by this metric, the worst first. */
export function scoredPairs(jobs, metric) {
  const pairsOf = (job) =>
    job.results.map((result, candidate) => ({
      job,
      file: result.distorted.name,
      value: result.metrics[metric.name]?.score,
      href: address("compare", job.id, { candidate }),
    }));
  const order = bestFirst(metric);
  return jobs
    .flatMap(pairsOf)
    .filter(({ value }) => value != null)
    .sort((a, b) => order(b.value, a.value));
}

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return sorted.length ? (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2 : null;
}

export function trend(pairs, metric) {
  const points = pairs
    .map(({ job, file, value, href }) => ({
      x: Date.parse(job.created_at),
      y: value,
      label: `${file}: ${score(value)}`,
      href,
    }))
    .sort((a, b) => a.x - b.x);
  const moments = [...Map.groupBy(points, ({ x }) => x)];
  const line = moments.map(([x], index) => {
    const recent = moments.slice(Math.max(index + 1 - MEDIAN_OVER, 0), index + 1);
    return { x, y: median(recent.flatMap(([, own]) => own.map(({ y }) => y))) };
  });
  return card(
    {
      title: "Score trend",
      note: `Each dot opens its pair. The line is the median of the last ${MEDIAN_OVER} jobs.`,
    },
    points.length
      ? chart({
          label: `${metric.label} over time`,
          x: { label: "Submitted", format: moment, steps: TIME_STEPS },
          y: { label: `${metric.label}, better →`, reversed: metric.direction === "lower" },
          series: [{ points, line }],
        })
      : noScores(metric),
  );
}

export function worstPairs(pairs, metric) {
  const entry = ({ job, file, value, href }) =>
    h(
      "li",
      {},
      h(
        "a",
        { href },
        h(
          "span",
          {},
          name(file),
          h("small", {}, moment(job.created_at), job.tag && [" · ", name(job.tag)]),
        ),
        h("data", { value }, score(value)),
      ),
    );
  return card(
    { title: "Worst recent pairs", note: `By ${metric.label}.` },
    pairs.length
      ? h("ol", { class: "ranking" }, pairs.slice(0, WORST_SHOWN).map(entry))
      : noScores(metric),
  );
}

function noScores(metric) {
  return empty("No scores yet", `None of these jobs has a score by ${metric.label}.`);
}
