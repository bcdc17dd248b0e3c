// Several candidates together: a table of their scores, and quality against file size.

import { bestFirst } from "../service/catalogue.js";
import { chart } from "../ui/chart.js";
import { select } from "../ui/controls.js";
import { fill, h } from "../ui/dom.js";
import { bytes, fixed, NONE } from "../ui/format.js";
import { card, name, table } from "../ui/layout.js";
import { empty } from "../ui/notices.js";
import { rating, ratingMetric } from "./scores.js";

export function overview(job, metrics) {
  const scored = job.results.filter((result) => !result.error);
  if (scored.length < 2) return null;
  return h(
    "div",
    { class: "halves wide-first" },
    scoreTable(scored, metrics),
    sizePlot(scored, metrics),
  );
}

function scoreTable(results, metrics) {
  const bitsPerPixel = ({ distorted: file }) => (8 * file.bytes) / (file.width * file.height);
  const columns = [
    { title: "Candidate", cell: (result) => name(result.distorted.name) },
    { title: "Size", numeric: true, cell: (result) => bytes(result.distorted.bytes) },
    { title: "Bits/px", numeric: true, cell: (result) => fixed(bitsPerPixel(result), 2) },
    ...metrics.map((metric) => scoreColumn(metric, results)),
  ];
  const lead = ratingMetric(results[0], metrics);
  if (lead) columns.push(ratingColumn(lead));
  const note = [
    "The best score is bold.",
    lead && " ≈ marks one too close to it for that metric to be sure that people see a difference.",
  ];
  return card({ title: "All candidates", note }, table("All candidates", columns, results));
}

function scoreColumn(metric, results) {
  const scores = results.map((result) => result.metrics[metric.name].score);
  const [best] = scores.filter((value) => value != null).sort(bestFirst(metric));
  return {
    title: `${metric.label} ${metric.direction === "lower" ? "↓" : "↑"}`,
    hint: `${metric.title}: ${metric.direction} is better`,
    numeric: true,
    cell(result) {
      const { score: value, tied_with_best: tied } = result.metrics[metric.name];
      return value === best
        ? h("strong", {}, metric.format(value))
        : [tied && h("span", { class: "muted" }, "≈ "), metric.format(value)];
    },
  };
}

function ratingColumn(metric) {
  return {
    title: "DMOS",
    hint: `Predicted from ${metric.label}`,
    numeric: true,
    cell: (result) => rating(result.metrics[metric.name])[0] ?? NONE,
  };
}

function sizePlot(results, metrics) {
  const area = h("div");
  const draw = (index) => fill(area, sizeChart(results, metrics[index]));
  const choices = metrics.map((metric, index) => [index, metric.label]);
  const attributes = {
    "aria-label": "Plotted metric",
    onchange: ({ target }) => draw(target.value),
  };
  draw(0);
  return card(
    {
      title: "Quality against file size",
      note: "The top left is best: good looks for few bytes.",
      tools: select(attributes, choices),
    },
    area,
  );
}

function sizeChart(results, metric) {
  const points = results
    .map(({ distorted: file, metrics }) => ({ file, x: file.bytes, y: metrics[metric.name].score }))
    .filter(({ y }) => y != null)
    .map((point) => ({
      ...point,
      label: `${point.file.name}: ${metric.format(point.y)} at ${bytes(point.x)}`,
    }))
    .sort((a, b) => a.x - b.x);
  if (!points.length)
    return empty("Nothing to plot", `${metric.label} does not apply to these images.`);
  const byFormat = Map.groupBy(points, ({ file }) => file.format.toUpperCase());
  return chart({
    label: `${metric.label} against file size`,
    x: { label: "File size", format: bytes },
    y: { label: `${metric.label}, better →`, reversed: metric.direction === "lower" },
    series: [...byFormat].map(([format, own]) => ({ name: format, points: own, line: own })),
  });
}
