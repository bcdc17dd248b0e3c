// What an invited viewer sees: the test, and nothing about its metrics, its answers or its votes.

import { post } from "../service/api.js";
import { fill, h } from "../ui/dom.js";
import { count } from "../ui/format.js";
import { attempt } from "../ui/notices.js";
import { instructions, playRound } from "./round.js";

export async function vote(root, { id, query, signal }) {
  // Even a link that has lost its token must never ask a viewer for a key.
  const token = query.get("token") ?? "";
  const status = h("div");

  function screen(title, text, action) {
    const start = h("button", { class: "primary", onclick: play }, action);
    const content = [h("h1", {}, title), text, h("div", {}, start), status];
    fill(root, h("section", { class: "card narrow stack" }, content));
    start.focus();
  }

  function play() {
    attempt(status, "", async () => {
      const { trials } = await post(`/v1/syntheses/${id}/trials`, { token, signal });
      const votes = await playRound(root, trials, signal, token);
      const text = `You gave ${count(votes, "vote")}. You can close this page now.`;
      screen("Thank you", h("p", { class: "muted" }, text), "Start another round");
    });
  }

  screen("Which image looks better?", instructions(), "Start a round");
}
