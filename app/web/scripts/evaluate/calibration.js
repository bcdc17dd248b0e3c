// Saves an evaluation's table as a calibration.

import { get, request } from "../service/api.js";
import { field, form } from "../ui/controls.js";
import { fill, h } from "../ui/dom.js";
import { percent, rounded } from "../ui/format.js";
import { card, name, table } from "../ui/layout.js";
import { attempt, warning } from "../ui/notices.js";

const TITLE = "Save as a calibration";

/** `submission` has the `files` and the `query` of the evaluation, if this tab sent it. */
export function calibrationCard(submission, signal) {
  if (!submission) {
    const note =
      "This needs the table's file, which this tab does not have. Evaluate it again to save it.";
    return card({ title: TITLE, note });
  }
  const pattern = "[A-Za-z0-9][A-Za-z0-9_.\\-]{0,63}";
  const title = "Letters, digits, dots, hyphens and underscores";
  const input = h("input", {
    name: "name",
    required: true,
    pattern,
    title,
    placeholder: "my-study",
  });
  const status = h("div", { class: "stack" });

  async function save(key) {
    const options = { ...submission, signal };
    const response = await request("PUT", `/v1/calibrations/${key}`, options);
    if (response.status === 202)
      return warning("The fit is still in the queue. It is saved when it ends.");
    return saved(await response.json());
  }

  async function saveIfNew(key) {
    const { calibrations } = await get("/v1/calibrations", { signal });
    if (!calibrations.some((each) => each.name === key && !each.built_in)) return save(key);
    const replace = () => attempt(status, "Fitting…", () => save(key));
    return [
      warning(
        `There is a calibration named “${key}” already, and everyone on this service shares it.`,
      ),
      h("div", {}, h("button", { type: "button", onclick: replace }, "Replace it")),
    ];
  }

  input.addEventListener("input", () => status.ariaBusy || fill(status));
  return card(
    {
      title: TITLE,
      note: "Jobs that use it get a predicted rating, on this table's scale, with each score.",
    },
    form(
      () => attempt(status, "Fitting…", () => saveIfNew(input.value)),
      h("div", { class: "row filters" }, field("Name", input), h("button", {}, "Save")),
      status,
    ),
  );
}

function saved({ name: key, metrics, notes }) {
  const columns = [
    { title: "Metric", cell: ([metric]) => name(metric) },
    {
      title: "RMSE on unseen rows",
      numeric: true,
      cell: ([, fit]) => rounded(fit.cross_validation.rmse),
    },
    {
      title: "Inside the 95 % interval",
      numeric: true,
      cell: ([, fit]) => percent(fit.cross_validation.coverage),
    },
  ];
  return [
    h(
      "p",
      { class: "notice good", role: "status" },
      `Saved. Choose “${key}” under Options in Compare.`,
    ),
    table("Calibration", columns, Object.entries(metrics)),
    notes.map((note) => h("p", { class: "hint" }, note)),
  ];
}
