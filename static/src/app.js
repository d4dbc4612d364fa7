// What the viewer is looking at, and all that the viewer can do.

import { readAddress, writeAddress } from "./address.js";
import { ask } from "./feed/api.js";
import { Connection } from "./feed/connection.js";
import { RoundHold } from "./feed/hold.js";
import { Steps } from "./feed/steps.js";
import { Timeline } from "./feed/timeline.js";
import { reasonOf } from "./format.js";
import { Lesson } from "./lesson/lesson.js";
import { FAULTS } from "./words.js";

/** @import { Stride } from "./feed/timeline.js" */

/** @typedef {{ x: number, y: number }} Point */

/**
 * @typedef {object} View
 * @property {number | null} node the selected node
 * @property {"stories" | "node" | "extensions" | "exercise"} tab
 * @property {string | null} story the story picked by hand
 * @property {string | null} detail the open dialog and its subject, such as "votes:2"
 * @property {"reputation" | "balances"} measure
 * @property {"map" | "curves"} large which of the two has the large panel
 * @property {boolean} exploring whether the viewer has stepped out of the lesson, to the whole dashboard
 */

const TOAST_MS = 6000;
const LONGEST_TRAIL = 30;

export class App {
  /** The part of the state that the address holds. @type {View} */
  view = {
    node: null,
    tab: "stories",
    story: null,
    detail: null,
    measure: "reputation",
    large: "map",
    exploring: false,
  };
  /** The node under the pointer, and where to name it. @type {{ node: number, at: Point | null } | null} */
  hover = null;
  /** @type {{ node: number, at: Point } | null} */ menu = null;
  /** @type {string | null} */ toast = null;
  /** For how many rounds a fault from this page lasts. With two, a late click still gets its chance. */
  faultRounds = 2;
  mayCommand = false;
  /** The dialogs from which the open one was reached. @type {string[]} */ trail = [];
  /** Whether a branch that this page asked for is being made. */ branching = false;
  steps = new Steps(this);
  hold = new RoundHold();
  lesson = new Lesson(this);
  /** How many changes to the network this page has asked for. */ commands = 0;
  #toastTimer = 0;
  /** @type {string | undefined} */ #newestStory;

  /** @param {() => void} changed asks for the page to be drawn again */
  constructor(changed) {
    this.changed = changed;
    this.live = new Connection({
      changed: () => this.#takeNews(),
      newRun: (first) => this.#meetRun(first),
      moreTraffic: () => this.timeline.fetchTraffic(),
    });
    this.timeline = new Timeline(this.live, { changed, failed: (error) => this.tell(error) });
  }

  get network() {
    return this.timeline.network ?? this.live.network;
  }

  get exercise() {
    return this.live.clock.exercise ?? null;
  }

  /** Whether the exercise, if there is one, lets a student use a kind of fault. @param {string} kind */
  allows(kind) {
    return this.exercise?.kinds.some((allowed) => allowed === kind) ?? true;
  }

  /** The side panel's tab while no node is selected. */
  get homeTab() {
    return this.exercise ? "exercise" : "stories";
  }

  get inPast() {
    return this.timeline.network !== null;
  }

  get traffic() {
    return this.inPast ? this.timeline.traffic : this.live.traffic;
  }

  /** The last tick that has run at the moment in view. */
  get lastTick() {
    return this.timeline.now - Number(!this.inPast && this.live.clock.ahead === true);
  }

  /** Changes whenever the present does. */
  get version() {
    return `${this.live.clock.tick} ${this.live.clock.ahead} ${this.live.network.seq}`;
  }

  /** Whether nodes are running, paused or not. */
  get running() {
    return this.live.mode === "live" && !this.live.network.finished && !this.live.clock.failure;
  }

  /** Whether the transport's buttons act on the real network, rather than on this page's view of its past. */
  get drives() {
    return this.running && this.mayCommand && !this.inPast;
  }

  get moving() {
    if (this.inPast || !this.running) return this.timeline.playing;
    return !this.live.clock.paused || this.live.clock.stepping;
  }

  /** Why the network cannot be changed from here just now, if it cannot. */
  get obstacle() {
    if (this.live.mode === "replay") return "This is a recorded run, so nothing can be changed.";
    if (!this.running) return "The run has ended.";
    if (!this.mayCommand) return "This link is view-only.";
    return this.inPast ? "This is the past. Return to live to change the network, or branch from here." : null;
  }

  /** A story that begins now takes the place of one picked by hand. */
  #takeNews() {
    const newest = this.live.network.stories.at(-1);
    const begins = newest && !newest.over && newest.id !== this.#newestStory;
    if (begins && !this.inPast && !this.view.detail) this.view.story = null;
    this.#newestStory = newest?.id;
    this.changed();
  }

  /** @param {boolean} first */
  #meetRun(first) {
    this.#newestStory = this.live.network.stories.at(-1)?.id;
    if (!this.mayCommand || !first) this.learnRights();
    if (first) return this.followAddress();
    this.steps.cancel();
    this.returnToLive();
    const node = this.live.clock.branch ? this.view.node : null;
    this.show({ node, tab: node === null ? this.homeTab : "node", story: null, detail: null, exploring: false });
  }

  async learnRights() {
    this.mayCommand = await ask("state").then(
      (state) => state.may_command,
      () => this.mayCommand,
    );
    this.changed();
  }

  followAddress() {
    const { tick, ...view } = readAddress();
    this.trail = [];
    this.show(view.node === null && view.story === null ? { ...view, tab: this.homeTab } : view);
    if (tick === null) this.returnToLive();
    else this.seek(tick);
  }

  /** A paused network's moment is in the address too, so that the link still shows it later. */
  updateAddress() {
    const still = this.inPast || (this.running && !this.moving);
    if (this.live.run) writeAddress(this.view, still ? this.timeline.now : null);
  }

  /** @param {Partial<View>} change */
  show(change) {
    Object.assign(this.view, change);
    if (this.view.detail === null) this.trail = [];
    this.menu = this.hover = null;
    this.changed();
  }

  /** Opens a dialog from which Back leads to the present one. @param {string} detail */
  open(detail) {
    if (this.view.detail && this.view.detail !== detail)
      this.trail = [...this.trail, this.view.detail].slice(-LONGEST_TRAIL);
    this.show({ detail });
  }

  goBack() {
    this.show({ detail: this.trail.pop() ?? null });
  }

  swapPanels() {
    this.show({ large: this.view.large === "map" ? "curves" : "map" });
  }

  /** @param {number | null} node */
  select(node) {
    this.show({ node, tab: node === null ? this.homeTab : "node", detail: null });
  }

  /** @param {number | null} node @param {Point | null} at */
  point(node, at = null) {
    if (node === null && this.hover === null) return;
    this.hover = node === null ? null : { node, at };
    this.changed();
  }

  /** @param {number} node @param {Point} at */
  openMenu(node, at) {
    this.show({ node });
    this.menu = { node, at };
  }

  /** @param {unknown} news a sentence, or an error */
  tell(news) {
    this.toast = reasonOf(news);
    clearTimeout(this.#toastTimer);
    this.#toastTimer = setTimeout(() => {
      this.toast = null;
      this.changed();
    }, TOAST_MS);
    this.changed();
  }

  /** Sends a command; shows the reason and returns null if it is refused. @param {object} command */
  send(command) {
    return ask("commands", command).catch((error) => this.tell(error) ?? null);
  }

  /** Sends a command that changes the network. @param {object} command */
  async act(command) {
    this.commands++;
    this.show({});
    return this.obstacle ? (this.tell(this.obstacle) ?? null) : this.send(command);
  }

  /** Sends a command that makes a branch, and returns its answer once the page shows that. @param {object} command */
  async branch(command) {
    const left = this.live.run;
    this.branching = true;
    this.changed();
    const done = await this.send(command);
    while (done && this.live.run === left) await this.live.news();
    this.branching = false;
    this.changed();
    return done;
  }

  /** @param {string} kind @param {number} node */
  async inject(kind, node) {
    if (!this.allows(kind)) return this.tell(`this exercise does not allow ${kind}`);
    // These do little or nothing without their keys.
    if (kind === "tamper" || kind === "twin") return this.show({ detail: `aim:${node}:${kind}` });
    const leads = this.network.nodes[node]?.role === "leader" || kind === "false-accusation";
    const lasting = kind === "crash" || kind === "leave" ? {} : { rounds: this.faultRounds };
    const done = await this.act({ type: "fault", kind, target: `node:${node}`, ...lasting });
    if (!done) return;
    if (leads && !this.exercise) this.show({ tab: kind === "lie-pre-query" ? "extensions" : "stories", story: null });
    if (FAULTS[kind].hostile) this.tell(`node ${node} has turned hostile, and waits for its chance`);
  }

  /** @param {number | null} node one node, or null for all */
  heal(node) {
    return this.act(node === null ? { type: "heal" } : { type: "heal", target: `node:${node}` });
  }

  togglePlay() {
    this.steps.cancel();
    if (this.drives) this.send({ type: this.moving ? "pause" : "resume" });
    else if (this.timeline.playing) this.timeline.pause();
    else if (this.inPast || !this.running) this.timeline.play();
    else this.step("tick", -1);
  }

  /** @param {Stride} stride @param {1 | -1} direction */
  step(stride, direction = 1) {
    this.steps.add(async () => {
      this.view.story = null;
      if (this.drives && direction === 1) return this.steps.forward(stride);
      this.timeline.pause();
      await this.timeline.step(stride, direction);
      this.hold.release();
    });
  }

  /** @param {number} tick */
  async seek(tick) {
    this.steps.cancel();
    this.timeline.pause();
    await this.timeline.seek(tick);
    this.hold.release();
  }

  returnToLive() {
    this.timeline.leave();
    this.hold.release();
  }

  get speed() {
    return this.drives ? this.live.clock.speed : this.timeline.speed;
  }

  /** @param {number | "max"} speed */
  setSpeed(speed) {
    this.timeline.speed = speed;
    if (this.drives) this.send({ type: "speed", speed });
    this.changed();
  }
}
