// Makes and revokes the links with which other people vote.

import { post, request } from "../service/api.js";
import { storedKey } from "../service/key.js";
import { copyButton, field } from "../ui/controls.js";
import { h } from "../ui/dom.js";
import { card } from "../ui/layout.js";
import { attempt } from "../ui/notices.js";

const WITHOUT_KEYS =
  "If this service has no keys, anyone who can reach it can still look up the answers on its main page.";

export function invitationCard(path, signal) {
  const status = h("div", { class: "stack" });
  const invite = () =>
    attempt(status, "", async () => {
      const { page_url: url } = await post(`${path}/invitations`, { signal });
      const link = h("input", { readonly: true, value: location.origin + url });
      return [
        h(
          "div",
          { class: "row link-row" },
          field("Link for viewers", link),
          copyButton("Copy", () => link.value),
        ),
        !storedKey() && h("p", { class: "hint" }, WITHOUT_KEYS),
      ];
    });
  const revoke = () =>
    attempt(status, "", async () => {
      await request("DELETE", `${path}/invitations`, { signal });
      const text = "The links that were made so far no longer work. Their votes are kept.";
      return h("p", { class: "notice good", role: "status" }, text);
    });
  return card(
    { title: "Other viewers" },
    h(
      "p",
      { class: "muted" },
      "A link for viewers shows only the test, without the answers or the tally, and needs no key. " +
        "Do not send them the address of this page.",
    ),
    h(
      "div",
      { class: "row" },
      h("button", { onclick: invite }, "Make a link for viewers"),
      h("button", { class: "quiet", onclick: revoke }, "Revoke all links"),
    ),
    status,
  );
}
