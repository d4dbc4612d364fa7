// The side panel: the stories of evictions or an exercise, and below them the selected node.

import { html } from "../dom.js";
import { glyph } from "../draw/glyphs.js";
import { chargeOf, isBlameless, outcomeOf, topStory } from "../model/stories.js";
import { explained } from "../terms.js";
import { ROLES } from "../words.js";
import { certificates } from "./certificates.js";
import { exercise } from "./exercise.js";
import { extensions, hasExtensions } from "./extensions.js";
import { inspector } from "./inspector.js";
import { iconButton, switcher } from "./parts.js";
import { badge, headline, steps } from "./story.js";

/** @import { App } from "../app.js" */
/** @import { Content } from "../dom.js" */
/** @import { Story } from "../model/stories.js" */

const LISTED_AT_ONCE = 12;
let listed = LISTED_AT_ONCE;

/** @param {App} app */
export function side(app) {
  const { node, tab } = app.view;
  /** @type {[App["view"]["tab"], string][]} */
  const tabs = [
    ["stories", "Evictions"],
    ["node", node === null ? "Node" : `Node ${node}`],
  ];
  if (hasExtensions(app.network)) tabs.push(["extensions", "Extensions"]);
  if (app.exercise) tabs.unshift(["exercise", "Exercise"]);
  const pane = (/** @type {string} */ name, /** @type {Content} */ content) =>
    html("div.scroll", { class: name, hidden: !content, tabindex: 0 }, content);
  const above = { stories, extensions, exercise, node: besideTheNode }[tab](app);
  return [
    html(
      "header",
      {},
      switcher(tabs, tab, (chosen) => app.show({ tab: chosen })),
      tab === "node" && node !== null && iconButton("close", "Deselect the node", () => app.select(null)),
    ),
    pane(tab === "node" ? "upper" : "", above),
    pane("lower", tab === "node" && inspector(app)),
  ];
}

/** What stays in sight while a node is inspected. @param {App} app */
function besideTheNode(app) {
  const story = openCard(app);
  return app.exercise ? exercise(app) : story && card(app, story);
}

/** The story that the panel tells. @param {App} app */
export function openCard({ network: { stories: all }, view }) {
  return all.find(({ id }) => id === view.story) ?? topStory(all);
}

/** @param {App} app */
function stories(app) {
  const all = app.network.stories;
  if (all.length === 0) return introduction(app);
  const open = openCard(app);
  const others = all.filter((story) => story !== open).toReversed();
  const listMore = () => {
    listed += LISTED_AT_ONCE;
    app.changed();
  };
  return [
    open && card(app, open),
    others.length > 0 &&
      html(
        "ul.stories",
        {},
        others
          .slice(0, listed)
          .map((story) =>
            html(
              "li",
              {},
              html(
                "button.quiet",
                { onclick: () => app.show({ story: story.id }) },
                badge(story),
                html("span", {}, headline(story)),
                html("small", {}, `round ${story.round}`),
              ),
            ),
          ),
      ),
    others.length > listed && html("button.quiet", { onclick: listMore }, "Earlier ones…"),
  ];
}

/** @param {App} app @param {Story} story */
function card(app, story) {
  const showMessages = async () => {
    if (story.round !== app.network.round) await app.seek(story.tick);
    // Only a round that is held whole knows in which phase its stories happened.
    const { phase } = app.network.stories.find(({ id }) => id === story.id) ?? story;
    app.show({ story: story.id, detail: `messages:${story.committee}:${phase}` });
  };
  const rewind = () => app.seek(story.began).then(() => app.show({ story: story.id }));
  return html(
    "article.story",
    { class: outcomeOf(story) },
    html("p.note", {}, `Round ${story.round} · committee ${story.committee}`),
    html("h3", { "aria-live": "polite" }, explained(app, headline(story))),
    story.fork && certificates(app, story.fork),
    steps(app, story),
    html(
      "p.actions",
      {},
      html("button", { onclick: rewind }, "Rewind to its start"),
      html("button", { onclick: showMessages }, "See the messages"),
      (chargeOf(story) === "equivocation" || story.fork) &&
        !isBlameless(story) &&
        html(
          "button",
          { onclick: () => app.open(`rivals:${story.leader}:${story.tick}`) },
          "Compare the two it signed",
        ),
    ),
  );
}

/** @param {App} app */
function introduction(app) {
  const roles = /** @type {const} */ (["member", "leader", "partial", "referee"]);
  return html(
    "div.introduction",
    {},
    html(
      "h3",
      {},
      app.network.protocol.reselection ? "No leader has been evicted yet" : "In this run, nobody is evicted",
    ),
    html("p", {}, "The coins are split into shards. Each round, a freshly drawn committee looks after each shard."),
    html(
      "ul",
      {},
      roles.map((role) =>
        html("li", {}, glyph(role), html("p", {}, html("b", {}, ROLES[role].title), " ", ROLES[role].says)),
      ),
    ),
    !app.obstacle && html("p.hint", {}, "Try it: click a star, then Crash or Equivocate."),
  );
}
