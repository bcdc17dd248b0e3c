// All candidates together: a table of their scores, and a plot of quality against file size.

import { bestFirst } from "../service/catalogue.js";
import { chart } from "../ui/chart.js";
import { select } from "../ui/controls.js";
import { fill, h } from "../ui/dom.js";
import { bytes } from "../ui/format.js";
import { card } from "../ui/layout.js";
import { empty } from "../ui/notices.js";
import { formatName } from "../ui/workspace.js";
import { scoreTable } from "./table.js";

export function overview(job, metrics, open) {
  const scored = job.results.filter((result) => !result.error);
  return [scoreTable(job, metrics, open), scored.length > 1 && sizePlot(job, scored, metrics)];
}

function sizePlot(job, results, metrics) {
  const area = h("div");
  const draw = (index) => fill(area, sizeChart(job, results, metrics[index]));
  const choices = metrics.map((metric, index) => [index, metric.label]);
  const attributes = {
    "aria-label": "Plotted metric",
    onchange: ({ target }) => draw(target.value),
  };
  draw(0);
  return card(
    {
      title: "Quality against file size",
      note: "The best files are at the top left, where they look good and are small.",
      tools: select(attributes, choices),
    },
    area,
  );
}

/** The strictest of the job's thresholds on a metric. */
function thresholdOn({ options }, metric) {
  const own = options.thresholds.filter((threshold) => threshold.metric === metric.name);
  return own.map(({ value }) => value).sort(bestFirst(metric))[0];
}

function sizeChart(job, results, metric) {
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
  const byFormat = Map.groupBy(points, ({ file }) => formatName(file.format));
  const value = thresholdOn(job, metric);
  const limit = value != null && { value, label: `Threshold ${value}` };
  return chart({
    label: `${metric.label} against file size`,
    x: { label: "File size", format: bytes },
    y: { label: `${metric.label}, better →`, reversed: metric.direction === "lower", limit },
    series: [...byFormat].map(([format, own]) => ({ name: format, points: own, line: own })),
  });
}
