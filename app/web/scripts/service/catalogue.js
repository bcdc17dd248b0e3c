// What the service offers. New metrics and maps appear on the page by themselves.

import { NONE } from "../ui/format.js";
import { get } from "./api.js";

const answers = new Map();

async function getOnce(path) {
  if (!answers.has(path)) answers.set(path, await get(path));
  return answers.get(path);
}

/** Every metric by its name, each with a `label` and a `format` for its scores. */
export async function catalogue() {
  const { metrics } = await getOnce("/v1/metrics");
  const dressed = metrics.map((metric) => {
    const { name, grades } = metric;
    const isGraded = Object.keys(grades).length > 0;
    const label = isGraded ? name[0].toUpperCase() + name.slice(1) : name.toUpperCase();
    return judgedBy({ ...metric, isGraded, label: label.replaceAll("_", "-") }, []);
  });
  return new Map(leadingFirst(dressed).map((metric) => [metric.name, metric]));
}

/**
 * The metric with a `format` that never rounds a score across a threshold or into another grade.
 * The command has the same rule, in `iqaserve/scoring/text.py`.
 */
export function judgedBy(metric, thresholds) {
  const own = thresholds.filter((threshold) => threshold.metric === metric.name);
  const limits = [...Object.values(metric.grades), ...own.map(({ value }) => value)];
  const verdicts = (score) => limits.map((limit) => bestFirst(metric)(score, limit) <= 0).join();

  function format(score) {
    if (score == null) return NONE;
    for (let digits = metric.isGraded || Math.abs(score) >= 10 ? 2 : 4; digits < 17; digits++) {
      const text = score.toFixed(digits);
      if (verdicts(Number(text)) === verdicts(score)) return text;
    }
    return String(score);
  }

  return { ...metric, format };
}

/** A metric with grades leads, and the others keep their order. */
export function leadingFirst(metrics) {
  return metrics.toSorted((a, b) => b.isGraded - a.isGraded);
}

/** The JSON schema of each option of `POST path`, by name. */
export async function optionsOf(path) {
  const { paths, components } = await getOnce("/openapi.json");
  const resolved = ({ $ref, items, ...rest }) => ({
    ...($ref && components.schemas[$ref.split("/").pop()]),
    ...(items && { items: resolved(items) }),
    ...rest,
  });
  const entry = ({ name, schema }) => [name, resolved(schema)];
  return Object.fromEntries(paths[path].post.parameters.map(entry));
}

/** Sorts scores from the best to the worst. */
export function bestFirst({ direction }) {
  return direction === "lower" ? (a, b) => a - b : (a, b) => b - a;
}

export function directionText({ direction }) {
  return direction === "lower" ? "↓ lower is better" : "↑ higher is better";
}
