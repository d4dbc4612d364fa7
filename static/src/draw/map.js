// The map of the network. Nodes glide to their seats, and the last tick's messages fly between them.

import { openStory } from "../model/stories.js";
import { drawGlyph } from "./glyphs.js";
import { isNumbered, layOut } from "./layout.js";
import { NUMBER_SIZE, drawNumber } from "./numbers.js";
import { Surface } from "./surface.js";
import { drawCrossShardLists, drawTraffic, isCrowded } from "./traffic.js";

/** @import { Network } from "../model/network.js" */
/** @import { Traffic } from "../types.js" */
/** @import { Layout, Spot } from "./layout.js" */
/** @import { Palette } from "./palette.js" */

/**
 * @typedef {object} Scene
 * @property {Network} network
 * @property {Palette} palette
 * @property {Traffic | null} traffic
 * @property {number[]} marked the selected and the hovered node
 * @property {number[]} pointed those that a lesson points at
 * @property {number[]} named those that the story speaks of
 * @property {boolean} still whether the viewer asked for reduced motion
 */

const TRAVEL_MS = 900;
const FLIGHT_MS = 260;
/** A message comes to rest short of its recipient, so that a paused map shows its direction. */
const LANDING = 0.72;
/** In rem. */
const SMALLEST_CROSS = 0.2;
const MOST_TAGS = 24;

const ease = (/** @type {number} */ progress) => progress * progress * (3 - 2 * progress);

export class NetworkMap {
  /** @type {Layout} */ layout = { spots: [], discs: [], bench: null, sideline: null, roomy: false, wordy: false };
  /** Where each node is drawn just now. @type {(Spot | undefined)[]} */ spots = [];
  /** The nodes whose numbers are written. @type {number[]} */ numbered = [];
  /** @type {(Spot | undefined)[]} */ #origins = [];
  /** @type {{ network: Network | null, round: number, seating: number, size: string }} */
  #laidOutFor = { network: null, round: 0, seating: 0, size: "" };
  #roundBegan = -Infinity;
  #departed = 0;
  /** @type {Traffic | null} */ #traffic = null;
  #sent = 0;

  /** @param {HTMLCanvasElement} canvas */
  constructor(canvas) {
    this.surface = new Surface(canvas);
  }

  /** Returns whether anything is still in motion. @param {Scene} scene @param {number} now */
  draw(scene, now) {
    const { network, traffic, still } = scene;
    const pen = this.surface.clear();
    this.#arrange(scene, now);
    if (traffic !== this.#traffic) [this.#traffic, this.#sent] = [traffic, now];
    const travelled = still ? 1 : Math.min(1, (now - this.#departed) / TRAVEL_MS);
    const flown = still || !traffic ? 1 : Math.min(1, (now - this.#sent) / FLIGHT_MS);
    this.#glide(network, ease(travelled));

    pen.lineCap = pen.lineJoin = "round";
    const [lists, behind] = [network.phase === "inter", isCrowded(this.layout)];
    if (lists && behind) drawCrossShardLists(pen, scene, this.layout);
    this.#drawGround(pen, scene);
    if (lists && !behind) drawCrossShardLists(pen, scene, this.layout);
    if (traffic) drawTraffic(pen, scene, traffic, this.layout, this.spots, flown * LANDING);
    this.#drawSpotlights(pen, scene);
    this.#drawNodes(pen, scene);
    this.#drawNumbers(pen, scene);
    return travelled < 1 || flown < 1;
  }

  /** The node nearest to a point, if any is near. @param {number} x @param {number} y */
  nodeAt(x, y) {
    let [found, least] = [/** @type {number | null} */ (null), 10];
    this.spots.forEach((spot, id) => {
      const gap = spot ? Math.hypot(spot.x - x, spot.y - y) - spot.radius : Infinity;
      if (gap < least) [found, least] = [id, gap];
    });
    return found;
  }

  /** @param {Scene} scene @param {number} now */
  #arrange({ network, palette }, now) {
    const { width, height } = this.surface;
    const [seating, size] = [network.seating, `${width} ${height} ${palette.rem}`];
    const last = this.#laidOutFor;
    if (last.network === network && last.seating === seating && last.size === size) return;
    this.#laidOutFor = { network, round: network.round, seating, size };
    this.layout = layOut(network, width, height, palette.rem);
    // When rounds pass faster than nodes travel, gliding would only heap them in the middle.
    const rushed = last.round !== network.round && now - this.#roundBegan < 2 * TRAVEL_MS;
    if (last.round !== network.round) this.#roundBegan = now;
    this.#origins = last.size === size && !rushed ? this.spots : [];
    this.#departed = this.#origins.length ? now : -Infinity;
  }

  /** @param {Network} network @param {number} progress */
  #glide(network, progress) {
    this.spots = network.nodes.map(({ id }) => {
      const [from, to] = [this.#origins[id], this.layout.spots[id]];
      if (!from || !to || progress === 1) return to ?? from;
      const mix = (/** @type {keyof Spot} */ field) => from[field] + (to[field] - from[field]) * progress;
      return { x: mix("x"), y: mix("y"), radius: mix("radius") };
    });
  }

  /** @param {CanvasRenderingContext2D} pen @param {Scene} scene */
  #drawGround(pen, { network, palette }) {
    const { bench, sideline, discs } = this.layout;
    pen.fillStyle = palette.well;
    for (const box of [bench, sideline]) {
      pen.beginPath();
      if (box) pen.roundRect(box.x, box.y, box.width, box.height, 1.1 * palette.rem);
      pen.fill();
    }
    pen.strokeStyle = palette.hostile;
    pen.lineWidth = 2.5;
    discs.forEach(({ x, y, radius }, committee) => {
      pen.beginPath();
      pen.arc(x, y, radius, 0, 2 * Math.PI);
      pen.fill();
      if (openStory(network, committee)) pen.stroke();
    });
  }

  /** @param {CanvasRenderingContext2D} pen @param {Scene} scene */
  #drawSpotlights(pen, { palette, pointed }) {
    pen.fillStyle = palette.spotlight;
    for (const spot of pointed.map((id) => this.spots[id])) {
      pen.beginPath();
      if (spot) pen.arc(spot.x, spot.y, spot.radius * 1.35 + 0.25 * palette.rem, 0, 2 * Math.PI);
      pen.fill();
    }
  }

  /** Those whose members sit too close for a number between them. @param {Network} network @param {number} size */
  #crowdedCommittees({ nodes }, size) {
    const members = nodes.filter(({ role, evicted }) => role === "member" && !evicted);
    const tooClose = (/** @type {number} */ id, /** @type {number} */ other) => {
      const [one, two] = [this.layout.spots[id], this.layout.spots[other]];
      return id !== other && one && two && Math.hypot(one.x - two.x, one.y - two.y) < 2 * one.radius + 1.2 * size;
    };
    const cramped = members.filter(({ id }) => members.some((other) => tooClose(id, other.id)));
    return new Set(cramped.map(({ committee }) => committee));
  }

  /** Every node's where there is room, and always those that are spoken of. @param {CanvasRenderingContext2D} pen @param {Scene} scene */
  #drawNumbers(pen, { network, palette, marked, pointed, named }) {
    const size = NUMBER_SIZE * palette.rem;
    const tagged = [...marked, ...(pointed.length > 0 ? pointed.slice(0, MOST_TAGS) : named)];
    const crowded = isNumbered(network) ? this.#crowdedCommittees(network, size) : null;
    const hasRoom = (/** @type {number} */ id) =>
      crowded?.has(network.nodes[id].committee) === false && (this.spots[id]?.radius ?? 0) >= 0.5 * size;
    const plain = network.nodes.map(({ id }) => id).filter((id) => hasRoom(id) && !tagged.includes(id));
    this.numbered = [...plain, ...tagged];
    for (const id of this.numbered) {
      const [spot, node] = [this.spots[id], network.nodes[id]];
      if (!spot || !node) continue;
      const reach = spot.radius * (node.hostile || node.evicted ? 1.4 : 1);
      const beside = node.committee === null && isNumbered(network);
      const at = beside
        ? { x: spot.x + reach + 0.85 * size, y: spot.y }
        : { x: spot.x, y: spot.y + reach + 0.6 * size };
      drawNumber(pen, palette, id, at, tagged.includes(id));
    }
  }

  /** @param {CanvasRenderingContext2D} pen @param {Scene} scene */
  #drawNodes(pen, { network, palette, marked }) {
    const smallest = SMALLEST_CROSS * palette.rem;
    // The faulty go on top, and a stopped node stays legible however small its neighbours are.
    for (const faulty of [false, true]) {
      for (const { id, role, condition } of network.nodes) {
        const spot = this.spots[id];
        if (!spot || (condition !== "well") !== faulty) continue;
        const enlarged = condition === "down" && spot.radius < smallest;
        drawGlyph(pen, palette, role, condition, enlarged ? { ...spot, radius: smallest } : spot);
      }
    }
    pen.strokeStyle = palette.ink;
    pen.lineWidth = 2;
    for (const spot of marked.map((id) => this.spots[id])) {
      pen.beginPath();
      if (spot) pen.arc(spot.x, spot.y, spot.radius * 1.4 + 3, 0, 2 * Math.PI);
      pen.stroke();
    }
  }
}
