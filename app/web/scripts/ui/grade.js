// A score with its grade: as the headline with its scale, or as a small mark in a list.

import { directionText } from "../service/catalogue.js";
import { h } from "./dom.js";
import { badge } from "./notices.js";

/** `found` has the `score` and the `grade`. */
export function headline(metric, found, ...marks) {
  const { score, grade } = found;
  const error = metric.held_out_error;
  return h(
    "div",
    { class: `headline ${gradeClass(grade)}` },
    h(
      "header",
      {},
      h("data", { value: score }, metric.format(score)),
      h(
        "div",
        {},
        h(
          "h2",
          { title: metric.summary },
          grade ? [metric.label, ": ", h("b", {}, grade)] : metric.label,
        ),
        h("p", { class: "hint" }, error ? `Typical error ±${error}` : directionText(metric)),
      ),
      marks,
    ),
    grade && gradeScale(metric, found),
  );
}

export function scoreMark(metric, { score, grade } = {}) {
  const attributes = { class: `mark ${gradeClass(grade)}`, value: score, title: grade };
  return h("data", attributes, metric.format(score));
}

export function passBadge(passed) {
  return passed != null && badge(passed ? "passes" : "fails", passed ? "good" : "bad");
}

export function gradeOf(metric, score) {
  return Object.entries(metric.grades).find(([, worst]) => score >= worst)?.[0];
}

function gradeClass(grade) {
  return grade ? `grade-${grade}` : "";
}

function gradeScale(metric, { score, grade }) {
  const [low, high] = metric.range;
  const share = (value) => `${(100 * value) / (high - low)}%`;
  const within = (value) => Math.min(Math.max(value, low), high) - low;
  const grades = Object.entries(metric.grades).reverse();
  const band = ([word, from], index) => {
    const width = share((grades[index + 1]?.[1] ?? high) - from);
    const attributes = {
      class: gradeClass(word),
      "data-current": word === grade,
      style: { width },
    };
    return h("span", attributes, h("small", {}, from), word);
  };
  const error = metric.held_out_error ?? 0;
  const style = {
    "--score": share(within(score)),
    "--low": share(within(score - error)),
    "--high": share(within(score + error)),
  };
  const ranges = grades.map(([word, from]) => `${word} from ${from}`).join(", ");
  const label = `${metric.format(score)} on a scale from ${low} to ${high}: ${ranges}`;
  return h(
    "div",
    { class: "grades", role: "img", "aria-label": label, style },
    grades.map(band),
    h("i"),
  );
}
