// Monitor: the queues, and the scores of recent jobs. It refreshes itself while it is visible.

import { get } from "../service/api.js";
import { catalogue, directionText } from "../service/catalogue.js";
import { rememberInAddress } from "../ui/address.js";
import { field, form, select } from "../ui/controls.js";
import { fill, h } from "../ui/dom.js";
import { heading } from "../ui/layout.js";
import { empty, failure } from "../ui/notices.js";
import { errorSummary } from "./errors.js";
import { monitorAddress, recentJobs, tagSummary } from "./jobs.js";
import { scoredPairs, trend, worstPairs } from "./pairs.js";
import { queueTiles } from "./queues.js";

const REFRESH_MILLISECONDS = 4000;
const JOBS = 200;

export async function monitor(root, { query, signal }) {
  const metrics = await catalogue();
  const tag = query.get("tag") ?? "";
  const passed = query.get("passed") === "false" ? "false" : "";
  const [problem, tiles] = [h("div"), h("div", { class: "tiles" })];
  const scores = h("div", { class: "view" });
  const metricChoice = h("select");
  let metricName = query.get("metric");
  let jobs, errors;

  function drawScores() {
    const used = [...metrics.keys()].filter((key) =>
      jobs.some((job) => job.options.metrics.includes(key)),
    );
    const metric = metrics.get(used.includes(metricName) ? metricName : used[0]);
    offer(
      metricChoice,
      used.map((key) => metrics.get(key)),
      metric,
    );
    const unscored = errorSummary(errors, tag);
    if (!metric)
      return fill(scores, unscored, h("div", { class: "card" }, nothingYet(tag, passed)));
    const pairs = scoredPairs(jobs, metric);
    return fill(
      scores,
      h("div", { class: "halves wide-first" }, trend(pairs, metric), worstPairs(pairs, metric)),
      unscored,
      !tag && tagSummary(jobs, metric),
      recentJobs(jobs, metric),
    );
  }

  async function refresh() {
    const [state, counted, page] = await Promise.all([
      get("/v1/status", { signal }),
      get("/v1/status/errors", { signal }),
      get("/v1/jobs", { query: { tag, passed, limit: JOBS }, signal }),
    ]);
    fill(tiles, queueTiles(state));
    // Drawing again would take the focus from someone who is tabbing through the lists.
    const inUse = scores.querySelector("a:focus-visible");
    const latest = [page.jobs, counted.errors];
    if (inUse || JSON.stringify(latest) === JSON.stringify([jobs, errors])) return;
    [jobs, errors] = latest;
    drawScores();
  }

  async function keepFresh() {
    if (signal.aborted) return;
    try {
      if (!document.hidden) await refresh();
      fill(problem);
    } catch (error) {
      if (!signal.aborted) fill(problem, failure(error));
      if (error.code === "unauthorized") return;
    }
    setTimeout(keepFresh, REFRESH_MILLISECONDS);
  }

  metricChoice.addEventListener("change", () => {
    metricName = metricChoice.value;
    rememberInAddress({ metric: metricName });
    drawScores();
  });
  await refresh();
  setTimeout(keepFresh, REFRESH_MILLISECONDS);
  fill(
    root,
    heading("Monitor", `This shows the queues now, and the scores of your last ${JOBS} jobs.`),
    problem,
    tiles,
    filters(tag, passed, metricChoice),
    scores,
  );
}

function offer(choice, metrics, chosen) {
  const option = (metric) =>
    h("option", { value: metric.name }, `${metric.label} ${directionText(metric)}`);
  // New options would close the list while someone is choosing from it.
  if (document.activeElement !== choice) fill(choice, metrics.map(option));
  choice.value = chosen?.name;
  choice.disabled = !chosen;
}

function filters(tag, passed, metricChoice) {
  const input = h("input", {
    type: "search",
    name: "tag",
    value: tag,
    maxlength: 128,
    placeholder: "All tags",
  });
  const verdict = select(
    { name: "passed" },
    [
      ["", "All"],
      ["false", "Missed a threshold"],
    ],
    passed,
  );
  return form(
    (values) => (location.hash = monitorAddress(values.tag, values.passed)),
    h(
      "div",
      { class: "row filters" },
      field("Metric", metricChoice),
      field("Tag", input),
      field("Jobs", verdict),
      h("button", {}, "Filter"),
      (tag || passed) &&
        h("a", { class: "button quiet", href: monitorAddress("", "") }, "Show all"),
    ),
  );
}

function nothingYet(tag, passed) {
  if (passed) return empty("No recent job missed a threshold", "Only a job that sets one can.");
  if (tag) return empty("No recent job has this tag", "Tags must match exactly. Old jobs expire.");
  const link = h("a", { href: "#/compare" }, "Compare two images");
  return empty("No jobs yet", [
    link,
    ", or send some to the API. They appear here as they arrive.",
  ]);
}
