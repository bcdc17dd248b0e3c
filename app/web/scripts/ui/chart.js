// A scatter plot in SVG, drawn afresh at each width so that its text keeps its size.

import { fill, h, svg } from "./dom.js";

const HEIGHT = 260;
const MARGIN = { top: 14, right: 18, bottom: 42, left: 62 };
const COLORS = 6;

/**
 * An axis is `{label, format, reversed, steps}`, and a series `{name, points, line}`.
 * A point is `{x, y, label, href}`. The y axis may have a `limit`, `{value, label}`, to draw a line at.
 */
export function chart({ label, x, y, series }) {
  const frame = h("div", { class: "plot", style: { height: `${HEIGHT}px` } });
  const observer = new ResizeObserver(([{ contentRect }]) => {
    if (!frame.isConnected) observer.disconnect();
    else if (contentRect.width) fill(frame, drawing(contentRect.width, label, x, y, series));
  });
  observer.observe(frame);
  const key = (entry, index) => h("li", { class: colorOf(index) }, entry.name);
  const keys = series.length > 1 && h("ul", { class: "keys" }, series.map(key));
  return h("figure", { class: "chart" }, frame, keys);
}

function drawing(width, label, xAxis, yAxis, series) {
  const points = series.flatMap((entry) => entry.points);
  const [left, right] = [MARGIN.left, width - MARGIN.right];
  const [top, bottom] = [MARGIN.top, HEIGHT - MARGIN.bottom];
  const x = scale(
    xAxis,
    points.map((point) => point.x),
    left,
    right,
    (right - left) / 100,
  );
  const y = scale(
    yAxis,
    [...points.map((point) => point.y), ...(yAxis.limit ? [yAxis.limit.value] : [])],
    bottom,
    top,
    5,
  );
  const text = (content, attributes) =>
    svg("text", { "text-anchor": "middle", ...attributes }, content);
  const radius = points.length > 60 ? 3 : 5;

  const mark = (point) =>
    svg(
      point.href ? "a" : "g",
      // The same links are in the lists beside the chart, where they cost fewer presses of Tab.
      { href: point.href, tabindex: point.href && -1 },
      svg("title", {}, point.label),
      svg("circle", { cx: x(point.x), cy: y(point.y), r: radius }),
    );
  const trace = ({ points, line = [] }, index) =>
    svg(
      "g",
      { class: colorOf(index) },
      svg("polyline", { points: line.map((point) => `${x(point.x)},${y(point.y)}`).join(" ") }),
      points.map(mark),
    );

  return svg(
    "svg",
    { width, height: HEIGHT, role: "group", "aria-label": label },
    y.ticks.map((tick) => [
      svg("path", { class: "rule", d: `M${left} ${y(tick)}H${right}` }),
      text(y.format(tick), { x: left - 8, y: y(tick) + 4, "text-anchor": "end" }),
    ]),
    x.ticks.map((tick) => text(x.format(tick), { x: x(tick), y: bottom + 18 })),
    text(xAxis.label, { x: (left + right) / 2, y: HEIGHT - 4 }),
    text(yAxis.label, { transform: `translate(11 ${(top + bottom) / 2}) rotate(-90)` }),
    yAxis.limit && [
      svg("path", { class: "limit", d: `M${left} ${y(yAxis.limit.value)}H${right}` }),
      text(yAxis.limit.label, { x: right - 4, y: y(yAxis.limit.value) + 14, "text-anchor": "end" }),
    ],
    series.map(trace),
  );
}

/** A function from values to pixels, with round `ticks` and their `format`. */
function scale(axis, values, from, to, tickCount) {
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const padding = 0.08 * (most - least) || axis.steps?.[0] || 0.05 * Math.abs(most) || 1;
  const [low, high] = [least - padding, most + padding];
  const wanted = (high - low) / Math.max(tickCount, 3);
  const magnitude = 10 ** Math.floor(Math.log10(wanted));
  const steps = [...(axis.steps ?? []), ...[1, 2, 5, 10].map((factor) => factor * magnitude)];
  const step = steps.find((size) => size >= 0.8 * wanted);

  const ticks = [];
  for (let index = Math.ceil(low / step); index * step <= high; index++) ticks.push(index * step);
  const [start, end] = axis.reversed ? [to, from] : [from, to];
  const place = (value) => start + ((value - low) / (high - low)) * (end - start);
  const format = axis.format ?? ((tick) => String(Number(tick.toPrecision(8))));
  return Object.assign(place, { ticks, format });
}

function colorOf(index) {
  return `series-${index % COLORS}`;
}
