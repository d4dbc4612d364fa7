// Gathers the events about one leader's term into a story, from its first misstep to its punishment.

import { FAULTS } from "../words.js";

/** @import { Accusation, Certificate, Eviction, Impeachment, LogEvent, Witness } from "../types.js" */
/** @import { Network } from "./network.js" */

/**
 * One partial member's try at having the leader evicted.
 * @typedef {object} Attempt
 * @property {number} accuser
 * @property {string} charge
 * @property {Accusation | null} accusation
 * @property {Impeachment | null} vote
 * @property {string[]} refusals why members would not back it
 */

/**
 * @typedef {object} Story
 * @property {string} id round, committee and term
 * @property {number} round
 * @property {number} committee
 * @property {number} term
 * @property {number} leader
 * @property {number} began a tick
 * @property {number} latest the sequence number of its last step
 * @property {number} tick the tick of its last step
 * @property {string} phase the phase of its last step
 * @property {string | null} deed the fault that the leader really had
 * @property {boolean} hostile whether the leader was hostile at all
 * @property {boolean} healed whether that fault has ended
 * @property {Certificate[] | null} fork two certificates for rival results of one step
 * @property {Witness | null} witness
 * @property {Attempt[]} attempts
 * @property {Eviction | null} eviction
 * @property {number} before the leader's reputation
 * @property {number | null} after
 * @property {boolean} over whether its round has ended
 */

const STORIES_KEPT = 120;
/** Faults that keep a leader from its work. */
const STOPS = ["crash", "freeze", "partition", "restart"];
/** Faults that can cost a leader its seat though it keeps every rule. */
const MISFORTUNES = ["partition", "drop", "delay", "skew"];

/** Called with each event before the network itself takes it in. @param {Network} network @param {LogEvent} event */
export function followStory(network, event) {
  switch (event.type) {
    case "round":
      network.stories = network.stories.filter(hasCase);
      return network.stories.forEach((story) => (story.over = true));
    case "block":
      return network.stories
        .filter((story) => story.eviction && story.after === null && event.punished.includes(story.leader))
        .forEach((story) => (story.after = event.reputation[story.leader]));
    case "fault":
    case "deviation":
      return noteDeed(network, event);
    case "healed":
      return network.stories
        .filter(({ over, leader, deed }) => !over && leader === event.node && deed === event.kind)
        .forEach((story) => (story.healed = STOPS.includes(event.kind)));
    case "certificate":
      return noteFork(network, event);
    case "witness":
    case "accusation":
    case "impeachment":
    case "refusal":
    case "eviction": {
      const leader = "leader" in event ? event.leader : network.committees[event.committee]?.keyMembers[event.term];
      return advance(storyOf(network, event, event.committee, event.term, leader), event);
    }
  }
}

/** Whether anyone has noticed anything. @param {Story} story */
const hasCase = (story) => Boolean(story.eviction || story.witness || story.fork || story.attempts.length);

/** Whether the leader did all that the protocol asks of it. @param {Story} story */
export const isBlameless = ({ deed, hostile }) => (deed === null ? !hostile : MISFORTUNES.includes(deed));

/** @param {Network} network @param {Certificate} certificate */
function noteFork(network, certificate) {
  const { committee, term, step } = certificate;
  const { certificates = [], keyMembers = [] } = network.committees[committee] ?? {};
  const rival = certificates.find((other) => other.term === term && other.step === step);
  if (rival) storyOf(network, certificate, committee, term, keyMembers[term]).fork ??= [rival, certificate];
}

/** Whether a leader that does this should be evicted. @param {string} kind */
export function costsTheSeat(kind) {
  return FAULTS[kind]?.roles?.includes("leader") === true && !["frame-leader", "lie-pre-query"].includes(kind);
}

/** @param {Network} network @param {LogEvent & { node: number, kind: string }} event */
function noteDeed(network, event) {
  const { role, committee, id } = network.node(event.node);
  if (role !== "leader" || committee === null) return;
  const stops = event.type === "fault" && STOPS.includes(event.kind);
  const cheats = event.type === "deviation" && costsTheSeat(event.kind);
  if (!stops && !cheats) return;
  const story = storyOf(network, event, committee, network.committees[committee].term, id);
  if (story.healed || !costsTheSeat(story.deed ?? "")) Object.assign(story, { deed: event.kind, healed: false });
}

/**
 * @param {Network} network @param {LogEvent} event
 * @param {number} committee @param {number} term @param {number} leader
 */
function storyOf(network, event, committee, term, leader) {
  const id = `${event.round}.${committee}.${term}`;
  let story = network.stories.find((known) => known.id === id);
  if (!story) {
    const { faults, hostile = false } = network.nodes[leader] ?? {};
    const deed = (hostile ? STOPS : [...STOPS, ...MISFORTUNES]).find((kind) => faults?.has(kind)) ?? null;
    story = {
      id,
      committee,
      term,
      leader,
      deed,
      hostile,
      healed: false,
      fork: null,
      round: event.round,
      began: event.tick,
      latest: 0,
      tick: 0,
      phase: "",
      witness: null,
      attempts: [],
      eviction: null,
      before: network.standing(leader),
      after: null,
      over: false,
    };
    network.stories.push(story);
    if (network.stories.length > STORIES_KEPT) network.stories.shift();
  }
  return story.eviction ? story : Object.assign(story, { latest: event.seq, tick: event.tick, phase: network.phase });
}

/** @param {Story} story @param {Extract<LogEvent, { charge: string }>} event */
function advance(story, event) {
  if (event.type === "witness") return void (story.witness ??= event);
  if (event.type === "eviction") return void (story.eviction = event);
  const { accuser, charge } = event;
  let attempt = story.attempts.find((known) => known.accuser === accuser && known.charge === charge);
  if (!attempt) story.attempts.push((attempt = { accuser, charge, accusation: null, vote: null, refusals: [] }));
  if (event.type === "accusation") attempt.accusation = event;
  else if (event.type === "impeachment") attempt.vote = event;
  else if (!attempt.refusals.includes(event.reason)) attempt.refusals.push(event.reason);
}

/** The attempt that decides the story: the one that carried, or else the latest. @param {Story} story */
export function mainAttempt({ attempts, eviction }) {
  if (eviction) return attempts.findLast(({ accuser }) => accuser === eviction.accuser) ?? null;
  return attempts.find(({ vote }) => vote?.carried) ?? attempts.at(-1) ?? null;
}

/** @param {Story} story @returns {"evicted" | "failed" | "open"} */
export function outcomeOf(story) {
  if (story.eviction) return "evicted";
  if (story.healed && !hasCase(story)) return "failed";
  return story.over || mainAttempt(story)?.vote?.carried === false ? "failed" : "open";
}

/** The case against a committee's present leader, if there is one. @param {Network} network @param {number} committee */
export function openStory({ stories }, committee) {
  return stories.findLast((story) => story.committee === committee && outcomeOf(story) === "open");
}

/** @param {Story} story */
export function chargeOf(story) {
  return story.eviction?.charge ?? mainAttempt(story)?.charge ?? story.witness?.charge ?? null;
}

/** The story to show unasked: the earliest of those in full swing, or else the one that moved last. @param {Story[]} stories */
export function topStory(stories) {
  const latest = stories.reduce((best, story) => (story.latest >= best.latest ? story : best), stories[0]);
  return stories.find((story) => story.tick === latest.tick) ?? null;
}

/** The story that has moved in the present phase, if any has. @param {Network} network */
export function storyOfTheMoment({ stories, phase }) {
  return topStory(stories.filter((story) => !story.over && story.phase === phase));
}
