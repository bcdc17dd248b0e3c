// What the service offers. The page itself knows no metric, map or mapping by name.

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
    label: metric.name.toUpperCase().replaceAll("_", "-"),
    format: (score) => fixed(score, Math.max(...metric.landmarks) < 2 ? 4 : 2),
  });
  return new Map(metrics.map((metric) => [metric.name, dressed(metric)]));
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
