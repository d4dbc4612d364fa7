// The keyboard. A presenter's remote sends Page Down and Page Up or the arrows, and B or a full stop.

import { SPEEDS } from "./views/transport.js";

/** @import { App } from "./app.js" */

/** @typedef {{ keys: string[], shown: string[], does: string, run: (app: App) => unknown }} Shortcut */

/** @type {Shortcut[]} */
export const SHORTCUTS = [
  { keys: [" ", "b", "."], shown: ["Space", "B", "."], does: "Pause or go on", run: (app) => app.togglePlay() },
  {
    keys: ["pagedown"],
    shown: ["Page Down"],
    does: "On to the next thing worth telling",
    run: (app) => app.step("highlight"),
  },
  { keys: ["pageup"], shown: ["Page Up"], does: "Back to the last one", run: (app) => app.step("highlight", -1) },
  { keys: ["arrowright"], shown: ["→"], does: "Step a tick", run: (app) => app.step("tick") },
  { keys: ["arrowleft"], shown: ["←"], does: "Look back a tick", run: (app) => app.step("tick", -1) },
  { keys: ["p"], shown: ["P"], does: "Step a phase", run: (app) => app.step("phase") },
  { keys: ["r"], shown: ["R"], does: "Step a round", run: (app) => app.step("round") },
  { keys: ["n"], shown: ["N"], does: "Run to the next eviction", run: (app) => app.step("eviction") },
  { keys: ["g"], shown: ["G"], does: "Run to any event", run: (app) => app.show({ detail: "breakpoints" }) },
  { keys: ["end"], shown: ["End"], does: "Return to live", run: (app) => app.returnToLive() },
  { keys: ["+", "="], shown: ["+"], does: "Faster", run: (app) => changeSpeed(app, 1) },
  { keys: ["-"], shown: ["−"], does: "Slower", run: (app) => changeSpeed(app, -1) },
  { keys: ["l"], shown: ["L"], does: "Select the next leader", run: selectNextLeader },
  { keys: ["]"], shown: ["]"], does: "Select the next node", run: (app) => selectNeighbour(app, 1) },
  { keys: ["["], shown: ["["], does: "Select the previous node", run: (app) => selectNeighbour(app, -1) },
  {
    keys: ["c"],
    shown: ["C"],
    does: "Crash the selected node",
    run: (app) => onSelected(app, (node) => app.inject("crash", node)),
  },
  {
    keys: ["e"],
    shown: ["E"],
    does: "Make it equivocate",
    run: (app) => onSelected(app, (node) => app.inject("equivocate", node)),
  },
  { keys: ["h"], shown: ["H"], does: "Heal or restart it", run: (app) => onSelected(app, (node) => app.heal(node)) },
  {
    keys: ["i"],
    shown: ["I"],
    does: "Look inside it",
    run: (app) => onSelected(app, (node) => app.open(`inside:${node}`)),
  },
  { keys: ["v"], shown: ["V"], does: "Enlarge the curves or the map", run: (app) => app.swapPanels() },
  { keys: ["o"], shown: ["O"], does: "The odds of a capture", run: (app) => app.show({ detail: "odds" }) },
  { keys: ["escape"], shown: ["Esc"], does: "Close, or clear the selection", run: dismiss },
  { keys: ["?"], shown: ["?"], does: "This help", run: (app) => app.show({ detail: "help" }) },
];

/** In a lesson, the keys that move through time turn its pages, and a remote's blank button starts nothing. */
const IN_A_LESSON = [
  { keys: ["pagedown", "arrowright", "arrowdown", " "], run: (/** @type {App} */ app) => app.lesson.turn("next") },
  { keys: ["pageup", "arrowleft", "arrowup"], run: (/** @type {App} */ app) => app.lesson.turn("back") },
  { keys: ["b", "."], run: (/** @type {App} */ app) => app.moving && app.togglePlay() },
];

/** @param {App} app @param {number} direction */
function changeSpeed(app, direction) {
  const usual = SPEEDS.includes(app.speed) ? app.speed : 1;
  app.setSpeed(SPEEDS[SPEEDS.indexOf(usual) + direction] ?? usual);
}

/** @param {App} app */
function selectNextLeader(app) {
  const leaders = app.network.committees.map(({ leader }) => leader).filter((leader) => leader !== null);
  if (leaders.length) app.select(leaders[(leaders.indexOf(app.view.node ?? -1) + 1) % leaders.length]);
}

/** @param {App} app @param {number} direction */
function selectNeighbour(app, direction) {
  const nodes = app.network.nodes.length;
  if (nodes) app.select(app.view.node === null ? 0 : (app.view.node + direction + nodes) % nodes);
}

/** @param {App} app @param {(node: number) => unknown} act */
function onSelected(app, act) {
  return app.view.node === null
    ? app.tell("select a node first: click it, or press L for a leader")
    : act(app.view.node);
}

/** @param {App} app */
function dismiss(app) {
  if (app.menu || app.view.detail) app.show({ detail: null });
  else app.show({ node: null, story: null, tab: app.homeTab });
}

/** Whether the focused element has its own use for a key. @param {KeyboardEvent} event @param {boolean} tabbed */
function belongsToTarget({ target, key }, tabbed) {
  if (!(target instanceof Element) || key === "Escape") return false;
  if (target.matches("input:not([type=range])")) return true;
  // A control that was merely clicked must not swallow the presenter's keys.
  if (!tabbed) return false;
  return target.matches("select") || (key === " " && target.matches("button, a, summary"));
}

/** @param {App} app */
export function listenToKeys(app) {
  let tabbed = false;
  addEventListener("pointerdown", () => (tabbed = false));
  addEventListener("keydown", (event) => {
    tabbed ||= event.key === "Tab";
    if (event.ctrlKey || event.metaKey || event.altKey || belongsToTarget(event, tabbed)) return;
    const shortcuts = app.lesson.beat ? [...IN_A_LESSON, ...SHORTCUTS] : SHORTCUTS;
    const shortcut = shortcuts.find(({ keys }) => keys.includes(event.key.toLowerCase()));
    if (!shortcut) return;
    event.preventDefault();
    // A key that is held down must not pile up steps that go on after its release.
    if (!(event.repeat && app.steps.busy)) shortcut.run(app);
  });
}
