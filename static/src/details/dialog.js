// The one dialog, which holds whatever is a click deeper. Its subject is a name and arguments, as in "votes:2".

import { html, render } from "../dom.js";
import { iconButton } from "../views/parts.js";
import { aim } from "./aim.js";
import { block } from "./block.js";
import { branch, compare } from "./branch.js";
import { breakpoints } from "./breakpoints.js";
import { downloads } from "./downloads.js";
import { help } from "./help.js";
import { inside } from "./inside.js";
import { mail } from "./mail.js";
import { message } from "./message.js";
import { odds } from "./odds.js";
import { pay } from "./payments.js";
import { presets } from "./presets.js";
import { promises } from "./promises.js";
import { rivals } from "./rivals.js";
import { messages } from "./sequence.js";
import { transaction } from "./transaction.js";
import { votes } from "./votes.js";

/** @import { App } from "../app.js" */
/** @import { Content } from "../dom.js" */

/** @typedef {{ title: string, tools?: Content, body: Content, wide?: boolean }} Detail */

/** @type {Map<string, (app: App, ...parts: string[]) => Detail | null>} */
const DETAILS = new Map(
  Object.entries({
    aim,
    block,
    branch,
    breakpoints,
    compare,
    downloads,
    help,
    inside,
    mail,
    message,
    messages,
    odds,
    pay,
    presets,
    promises,
    rivals,
    transaction,
    votes,
  }),
);

/** @param {App} app @param {HTMLDialogElement} dialog */
export function renderDialog(app, dialog) {
  const [name, ...parts] = (app.view.detail ?? "").split(":");
  const detail = DETAILS.get(name)?.(app, ...parts);
  if (!detail) {
    dialog.close();
    return render(dialog);
  }
  const close = () => app.show({ detail: null });
  dialog.classList.toggle("wide", detail.wide === true);
  dialog.oncancel = close;
  // A handler that returned false would cancel every click within, on links and submit buttons too.
  dialog.onclick = ({ target }) => void (target === dialog && close());
  render(
    dialog,
    html(
      "header",
      {},
      html(
        "span",
        { hidden: app.trail.length === 0 },
        iconButton("left", "Back", () => app.goBack()),
      ),
      html("h2", { id: "detail-title", tabindex: -1, autofocus: true }, detail.title),
      html("div.tools", {}, detail.tools),
      iconButton("close", "Close", close),
    ),
    html("div.scroll", { tabindex: 0 }, detail.body),
  );
  if (!dialog.open) dialog.showModal();
}
