// What the service offers. New metrics and maps appear on the page by themselves.

import { fixed } from "../ui/format.js";
import { get } from "./api.js";

const answers = new Map();

async function getOnce(path) {
  if (!answers.has(path)) answers.set(path, await get(path));
  return answers.get(path);
}

/** Every metric by its name, each with a `label` and a `format` for its scores. */
export async function catalogue() {
  const { metrics } = await getOnce("/v1/metrics");
  const dressed = (metric) => ({
    ...metric,
    ...(Object.keys(metric.grades).length ? graded(metric) : ungraded(metric)),
  });
  return new Map(leadingFirst(metrics.map(dressed)).map((metric) => [metric.name, metric]));
}

function graded({ name }) {
  return {
    isGraded: true,
    label: name[0].toUpperCase() + name.slice(1),
    // It is rounded down, because 69.96 must not read as 70.0 while its grade is below 70's.
    format: (score) => fixed(score && Math.floor(10 * score + 1e-9) / 10, 1),
  };
}

function ungraded({ name, landmarks }) {
  return {
    isGraded: false,
    label: name.toUpperCase().replaceAll("_", "-"),
    format: (score) => fixed(score, Math.max(...landmarks) < 2 ? 4 : 2),
  };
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
