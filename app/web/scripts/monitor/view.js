// Monitor: the queues, and the scores of recent jobs. It refreshes itself while it is visible.

import { get } from "../service/api.js";
import { catalogue, directionText } from "../service/catalogue.js";
import { rememberInAddress } from "../ui/address.js";
import { field, form } from "../ui/controls.js";
import { fill, h } from "../ui/dom.js";
import { heading } from "../ui/layout.js";
import { empty, failure } from "../ui/notices.js";
import { monitorAddress, recentJobs, tagSummary } from "./jobs.js";
import { scoredPairs, trend, worstPairs } from "./pairs.js";
import { queueTiles } from "./queues.js";

const REFRESH_MILLISECONDS = 4000;
const JOBS = 200;

export async function monitor(root, { query, signal }) {
  const metrics = await catalogue();
  const tag = query.get("tag") ?? "";
  const [problem, tiles] = [h("div"), h("div", { class: "tiles" })];
  const scores = h("div", { class: "view" });
  const metricChoice = h("select");
  let metricName = query.get("metric");
  let jobs = null;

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
    if (!metric) return fill(scores, h("div", { class: "card" }, nothingYet(tag)));
    const pairs = scoredPairs(jobs, metric);
    return fill(
      scores,
      h("div", { class: "halves wide-first" }, trend(pairs, metric), worstPairs(pairs, metric)),
      !tag && tagSummary(jobs, metric),
      recentJobs(jobs, metric),
    );
  }

  async function refresh() {
    const [state, page] = await Promise.all([
      get("/v1/status", { signal }),
      get("/v1/jobs", { query: { tag, limit: JOBS }, signal }),
    ]);
    fill(tiles, queueTiles(state));
    // Drawing again would take the focus from someone who is tabbing through the lists.
    const inUse = scores.querySelector("a:focus-visible");
    if (inUse || JSON.stringify(page.jobs) === JSON.stringify(jobs)) return;
    jobs = page.jobs;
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
    filters(tag, metricChoice),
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

function filters(tag, metricChoice) {
  const input = h("input", {
    type: "search",
    name: "tag",
    value: tag,
    maxlength: 128,
    placeholder: "All tags",
  });
  return form(
    (values) => (location.hash = monitorAddress(values.tag)),
    h(
      "div",
      { class: "row filters" },
      field("Metric", metricChoice),
      field("Tag", input),
      h("button", {}, "Filter"),
      tag && h("a", { class: "button quiet", href: monitorAddress() }, "Show all"),
    ),
  );
}

function nothingYet(tag) {
  if (tag) return empty("No recent job has this tag", "Tags must match exactly. Old jobs expire.");
  const link = h("a", { href: "#/compare" }, "Compare two images");
  return empty("No jobs yet", [
    link,
    ", or send some to the API. They appear here as they arrive.",
  ]);
}
