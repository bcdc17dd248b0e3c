// One round of forced choices, with every image pixel on one screen pixel.

import { loadImage, request } from "../service/api.js";
import { fill, h } from "../ui/dom.js";
import { card } from "../ui/layout.js";
import { attempt } from "../ui/notices.js";

const SIDES = { ArrowLeft: "left", ArrowRight: "right" };
// A blank between pairs, so that a change is not seen as movement.
const BLANK_MILLISECONDS = 300;
// The layouts, from three images abreast to one under the other.
const LAYOUTS = ["abreast", "pair", "column"];

export function instructions() {
  return h(
    "p",
    { class: "muted" },
    "You will see pairs of images with their reference. Choose the one that is the better copy of ",
    "the reference, with its button or with ",
    h("kbd", {}, "←"),
    " or ",
    h("kbd", {}, "→"),
    ". If you cannot tell, guess.",
  );
}

/** Resolves to the number of votes, when every trial has one or the viewer stops. */
export async function playRound(root, trials, viewSignal, token) {
  const round = new AbortController();
  const signal = AbortSignal.any([viewSignal, round.signal]);
  const { promise: ended, resolve: end } = Promise.withResolvers();
  const counter = h("span", { role: "status" });
  const status = h("div");
  const stage = h("div", { class: "trial", tabindex: -1, "aria-busy": "true" });
  let shown = null;
  let done = 0;

  async function showNext() {
    stage.ariaBusy = "true";
    const trial = trials[done];
    const [left, reference, right] = await Promise.all([
      loadImage(trial.left_url, "The left image", signal, token),
      loadImage(trial.reference_url, "The reference", signal, token),
      loadImage(trial.right_url, "The right image", signal, token),
      new Promise((resolve) => setTimeout(resolve, BLANK_MILLISECONDS)),
    ]);
    const figure = (area, ...content) => h("figure", { style: { "grid-area": area } }, content);
    const button = (side, beside, stacked) =>
      h("button", { onclick: () => choose(side) }, h("span", {}, beside), h("span", {}, stacked));
    fill(
      stage,
      figure("left", left, button("left", "← Left is better", "The top one is better")),
      figure("reference", reference, h("figcaption", {}, "Reference")),
      figure("right", right, button("right", "Right is better →", "The bottom one is better")),
    );
    fitToScreen(stage);
    counter.textContent = `Pair ${done + 1} of ${trials.length}`;
    stage.ariaBusy = null;
    stage.focus({ preventScroll: true });
    shown = trial;
  }

  // After a failure, the next press tries the same step again. Only a pair in sight gets a vote.
  function choose(choice) {
    attempt(status, "", async () => {
      if (shown) {
        await request("POST", shown.vote_url, { json: { choice }, token, signal });
        shown = null;
        done++;
      }
      if (done === trials.length) end();
      else await showNext();
    });
  }

  function onKey(event) {
    const modified = event.ctrlKey || event.metaKey || event.altKey;
    if (!SIDES[event.key] || modified || event.target.closest("dialog")) return;
    event.preventDefault();
    if (!event.repeat) choose(SIDES[event.key]);
  }

  addEventListener("keydown", onKey, { signal });
  addEventListener("resize", () => fitToScreen(stage), { signal });
  const tools = h("button", { onclick: end }, "Stop");
  fill(
    root,
    card(
      { title: "Which is the better copy of the reference?", note: counter, tools },
      stage,
      status,
    ),
  );
  choose();
  await ended;
  round.abort();
  return done;
}

/** Undoes the screen's density and the browser's zoom. What is too wide even in a column scrolls. */
function fitToScreen(stage) {
  for (const image of stage.querySelectorAll("img")) {
    image.style.width = `${image.naturalWidth / devicePixelRatio}px`;
  }
  for (const layout of LAYOUTS) {
    stage.dataset.layout = layout;
    if (stage.scrollWidth <= stage.clientWidth) break;
  }
}
