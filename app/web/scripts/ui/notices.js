// Loading, empty and error states.

import { ServiceError } from "../service/api.js";
import { fill, h } from "./dom.js";

export function loading(text) {
  return h("p", { class: "loading", role: "status" }, text);
}

export function empty(title, advice) {
  return h("div", { class: "empty" }, h("strong", {}, title), h("p", {}, advice));
}

export function warning(text) {
  return h("p", { class: "notice warn" }, text);
}

export function failure(error) {
  // Anything else is a bug in the page, and belongs in the console too.
  if (error instanceof Error && !(error instanceof ServiceError)) console.error(error);
  return h("p", { class: "notice bad", role: "alert" }, error.detail ?? String(error));
}

export function badge(text, tone = "") {
  return h("span", { class: `badge ${tone}` }, text);
}

export function statusBadge(status) {
  return badge(status, { finished: "good", failed: "bad", running: "busy" }[status]);
}

/** Runs `action` with its progress, and then its failure if any, shown in `area`. One at a time. */
export async function attempt(area, text, action) {
  if (area.ariaBusy) return;
  area.ariaBusy = "true";
  fill(area, text && loading(text));
  try {
    fill(area, await action());
  } catch (error) {
    fill(area, error.name !== "AbortError" && failure(error));
  } finally {
    area.ariaBusy = null;
  }
}
