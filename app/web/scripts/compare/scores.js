// One candidate's scores, each with its direction, its meaning and the rating that it predicts.

import { bestFirst, directionText } from "../service/catalogue.js";
import { h } from "../ui/dom.js";
import { fixed, rounded } from "../ui/format.js";
import { disclosure } from "../ui/layout.js";
import { badge } from "../ui/notices.js";

/** `calibration` is missing if the job had none, or if it has been deleted since. */
export function scorePanel(result, metrics, calibration) {
  const lead = ratingMetric(result, metrics);
  return h(
    "section",
    { class: "card scores", "aria-label": "Scores" },
    lead && prediction(lead, result.metrics[lead.name], calibration),
    h(
      "ul",
      {},
      metrics.map((metric) => scoreEntry(metric, result.metrics[metric.name])),
    ),
    disclosure(
      "Components and sources",
      metrics.map((m) => details(m, result.metrics[m.name])),
    ),
  );
}

export function passBadge(passed) {
  return passed != null && badge(passed ? "passes" : "fails", passed ? "good" : "bad");
}

/** The metric whose predicted rating stands for the candidate: the first that has one. */
export function ratingMetric(result, metrics) {
  return metrics.find((metric) => result.metrics[metric.name].dmos != null);
}

/** A rating and its interval, with the digits that the interval's width warrants. */
export function rating({ dmos, dmos_interval: interval }) {
  if (dmos == null) return [];
  const [low, high] = interval;
  const decimals = high - low >= 5 ? 0 : high - low >= 0.5 ? 1 : 2;
  return [fixed(dmos, decimals), `${fixed(low, decimals)} to ${fixed(high, decimals)}`];
}

function prediction(metric, found, calibration) {
  const [value, interval] = rating(found);
  return h(
    "header",
    {},
    h("strong", {}, value),
    h(
      "div",
      {},
      h("h2", {}, "Predicted rating (DMOS)"),
      h("p", {}, `95 % interval ${interval}`),
      calibration &&
        h(
          "p",
          { class: "hint" },
          directionText({ direction: calibration.subjective_direction }),
          ` · from ${metric.label}, calibration “${calibration.name}”`,
        ),
    ),
  );
}

function scoreEntry(metric, found) {
  const [dmos, interval] = rating(found);
  const notes = [
    found.note,
    found.dmos_outside_range && "The score lies outside those that the calibration was fitted on.",
    found.background && `Scored over the background #${found.background}.`,
  ];
  return h(
    "li",
    { "aria-label": metric.label },
    h(
      "div",
      { class: "score" },
      h("h3", { title: metric.title }, metric.label),
      h("small", {}, directionText(metric)),
      passBadge(found.passed),
      h("data", { value: found.score }, metric.format(found.score)),
    ),
    found.score != null &&
      h(
        "div",
        { class: "measure" },
        gauge(metric, found.score),
        h("small", {}, dmos && `DMOS ${dmos} (${interval})`),
      ),
    h("p", { class: "hint" }, metric.summary),
    notes.filter(Boolean).map((note) => h("p", { class: "hint caution" }, note)),
  );
}

/** One cell for each of the metric's landmarks, lit if the score is worse than that. */
function gauge(metric, value) {
  const lit = metric.landmarks.map((landmark) => bestFirst(metric)(landmark, value) < 0);
  const [good, bad] = [metric.landmarks[0], metric.landmarks.at(-1)];
  const text = `Damage: ${lit.filter(Boolean).length} of ${lit.length}, on a scale from ${good} to ${bad}`;
  return h(
    "span",
    { class: "gauge", role: "img", "aria-label": text, title: text },
    lit.map((on) => h("i", { class: on && "lit" })),
  );
}

function details(metric, found) {
  const component = ([key, value]) => [
    h("dt", { title: metric.components[key] }, key),
    h("dd", {}, rounded(value)),
  ];
  return h(
    "div",
    {},
    h("h3", {}, metric.title),
    h("dl", {}, Object.entries(found.components).map(component)),
    h("p", { class: "hint" }, metric.citation),
  );
}
