// One story, told step by step: how a leader lost its seat, or why it kept it.

import { html } from "../dom.js";
import { glyph } from "../draw/glyphs.js";
import { count, decimal, spaced, whole } from "../format.js";
import { chargeOf, isBlameless, mainAttempt, outcomeOf } from "../model/stories.js";
import { explained } from "../terms.js";
import { CHARGES, REFUSALS, offence } from "../words.js";
import { signedBoth } from "./certificates.js";
import { hash, icon, nodeLink, quorumMeter } from "./parts.js";

/** @import { App } from "../app.js" */
/** @import { Content } from "../dom.js" */
/** @import { Attempt, Story } from "../model/stories.js" */

/** A step that has happened has a body. @typedef {{ title: string, body?: Content, failed?: boolean }} Step */

/** @type {Record<string, string>} */
const DEEDS = {
  crash: "crashed, and could sign nothing",
  freeze: "froze, and could sign nothing",
  restart: "was restarted in the middle of its round",
  partition: "was cut off from the others",
  drop: "had a link that lost messages",
  delay: "had a link that held messages up",
  skew: "had a clock that was wrong",
  equivocate: CHARGES.equivocation,
  silence: "stopped sending anything",
  "forge-commitment": CHARGES["bad-commitment"],
  "omit-members": CHARGES["omitted-members"],
  "forge-tally": CHARGES["bad-tally"],
  "omit-votes": CHARGES["omitted-votes"],
  "omit-transactions": CHARGES["omitted-transactions"],
  "forge-scores": CHARGES["bad-scores"],
  "forge-cross-shard": CHARGES["forged-cross-shard"],
  "conceal-cross-shard": CHARGES["concealed-cross-shard"],
  "forge-handover": CHARGES["bad-handover"],
};

/** @type {Step} */
const NO_RESELECTION = { title: "The outcome", failed: true, body: "In this run, no leader is ever replaced." };

/** The whole story in a sentence. @param {Story} story */
export function headline(story) {
  const { leader, eviction } = story;
  const charge = offence(chargeOf(story));
  if (story.fork) return `Leader ${leader} got two rival results certified`;
  if (eviction) return `Leader ${leader} was evicted for ${charge}`;
  if (story.healed && !story.witness && story.attempts.length === 0) return `Leader ${leader} is back`;
  if (outcomeOf(story) === "failed")
    return story.attempts.length
      ? `The accusation against leader ${leader} failed`
      : `Leader ${leader} was not accused in time`;
  return story.attempts.length ? `Leader ${leader} is accused of ${charge}` : `Leader ${leader} is in trouble`;
}

/** The nodes that a story speaks of. @param {Story} story */
export function cast(story) {
  const { leader, witness, eviction, fork } = story;
  const named = [leader, witness?.node, mainAttempt(story)?.accuser, eviction?.successor];
  return [...named.filter((node) => typeof node === "number"), ...(fork ? signedBoth(fork) : [])];
}

/** @param {Story} story */
export function badge(story) {
  const outcome = outcomeOf(story);
  if (outcome === "failed") return icon(isBlameless(story) || story.healed ? "check" : "alert");
  return outcome === "evicted" ? glyph("leader", "evicted") : icon("alert");
}

/** Where the story stands, in a sentence for the back row. @param {Story} story */
export function latestStep(story) {
  const { leader, committee, eviction, witness } = story;
  const [attempt, did] = [mainAttempt(story), CHARGES[chargeOf(story) ?? ""]];
  if (eviction) {
    const heir = eviction.successor === null ? "Nobody is left to take" : `Node ${eviction.successor} takes`;
    const why = isBlameless(story) ? ` for ${offence(eviction.charge)}, though it broke no rule` : `: it ${did}`;
    const late = story.fork ? ", but both of its results are certified" : "";
    return `Leader ${leader} is evicted${why}${late}. ${heir} over committee ${committee}.`;
  }
  if (story.fork && !attempt)
    return `Committee ${committee} has certified two rival results: ${count(signedBoth(story.fork).length, "node")} signed both.`;
  if (attempt?.vote?.carried)
    return `Committee ${committee} votes to evict leader ${leader}, and asks the referees to confirm it.`;
  if (attempt?.vote) return `Committee ${committee} does not back the accusation, so leader ${leader} keeps its seat.`;
  if (attempt) return `Node ${attempt.accuser} says that leader ${leader} ${did}. Committee ${committee} votes on it.`;
  if (witness)
    return `Node ${witness.node} ${isBlameless(story) ? "believes" : "has found out"} that leader ${leader} ${did}.`;
  if (story.healed) return `Leader ${leader} of committee ${committee} is back, and nobody has accused it so far.`;
  return `Leader ${leader} of committee ${committee} ${DEEDS[story.deed ?? ""] ?? "broke a rule"}.`;
}

/** @param {App} app @param {Story} story */
export function steps(app, story) {
  const attempt = mainAttempt(story);
  const failed = outcomeOf(story) === "failed";
  const replaced = app.network.protocol.reselection;
  const sequel = [
    ...(story.eviction?.accuser === null ? [] : [accusation(app, story, attempt), vote(attempt)]),
    ...(failed ? [acquittal(story)] : [verdict(app, story), succession(app, story), punishment(story)]),
  ];
  const all = [deed(app, story), evidence(app, story, attempt), ...(replaced ? sequel : [NO_RESELECTION])].filter(
    ({ body }) => body || (replaced && outcomeOf(story) === "open"),
  );
  const next = failed ? -1 : all.findLastIndex(({ body }) => body) + 1;
  return html(
    "ol.steps",
    {},
    all.map((step, index) =>
      html(
        "li",
        { class: step.failed ? "failed" : step.body ? "done" : index === next && "next" },
        html("h4", {}, explained(app, step.title)),
        step.body && html("p", {}, explained(app, step.body)),
      ),
    ),
  );
}

/** @param {App} app @param {Story} story @returns {Step} */
function deed(app, story) {
  const leader = nodeLink(app, story.leader, `Node ${story.leader}`);
  const title = "What the leader did";
  const known = DEEDS[story.deed ?? ""];
  if (isBlameless(story)) return { title, body: [leader, known ? ` broke no rule, but ${known}.` : " broke no rule."] };
  const did = known ?? ((story.eviction || story.witness) && CHARGES[chargeOf(story) ?? ""]);
  return { title, body: [leader, did ? ` ${did}.` : " has not been seen to break a rule."] };
}

/** @param {App} app @param {Story} story @param {Attempt | null} attempt @returns {Step} */
function evidence(app, story, attempt) {
  const title = "The evidence";
  const { digests = story.witness?.digests ?? [], deadline } = attempt?.accusation?.evidence ?? {};
  const claimed = !story.witness && !story.eviction && !attempt?.vote?.carried;
  if (typeof deadline === "number")
    return { title, body: `${claimed ? "Claimed: no" : "No"} certificate by the deadline, tick ${whole(deadline)}.` };
  if (digests.length > 0) {
    const shown = digests.length === 2 ? [hash(digests[0]), " and ", hash(digests[1])] : digests.map(hash);
    return { title, body: [claimed ? "Said to be signed: " : "Its signature on ", ...shown] };
  }
  if (story.eviction?.accuser === null) {
    const lacking =
      story.eviction.step === null ? "No referee's report held its result." : "The referees saw it for themselves.";
    return {
      title,
      body:
        chargeOf(story) === "silence" && story.eviction.step ? "No member list reached the referees in time." : lacking,
    };
  }
  if (story.witness)
    return { title, body: [nodeLink(app, story.witness.node, `Node ${story.witness.node}`), " saw it first."] };
  return { title, body: attempt && "No signature: each member goes by what it saw." };
}

/** @param {App} app @param {Story} story @param {Attempt | null} attempt @returns {Step} */
function accusation(app, story, attempt) {
  const accuser = attempt?.accuser ?? story.eviction?.accuser ?? null;
  const earlier = story.attempts.filter((other) => other !== attempt && other.vote?.carried === false).length;
  return {
    title: "The accusation, from the partial set",
    body: accuser !== null && [
      nodeLink(app, accuser, `Node ${accuser}`),
      ` charges it with ${offence(attempt?.charge ?? chargeOf(story))}.`,
      earlier > 0 && ` Before this, ${count(earlier, "accusation")} had failed.`,
    ],
  };
}

/** @param {Attempt | null} attempt @returns {Step} */
function vote(attempt) {
  const title = "The committee's vote";
  const why = attempt?.refusals.length
    ? `Members refused: ${attempt.refusals.map((reason) => REFUSALS[reason] ?? spaced(reason)).join("; ")}.`
    : "";
  if (!attempt?.vote) return { title, body: why };
  const { votes, quorum, size, carried } = attempt.vote;
  return {
    title,
    failed: !carried,
    body: [
      `${votes.length} of ${size} for eviction; ${quorum} needed.`,
      quorumMeter(votes.length, quorum, size),
      !carried && why,
    ],
  };
}

/** @param {App} app @param {Story} story @returns {Step} */
function verdict(app, { eviction }) {
  const title = eviction?.accuser === null ? "The referees act alone" : "The referees' signatures";
  if (!eviction) return { title };
  const [signed, size] = [eviction.referees.length, app.network.settings?.referees ?? 0];
  return {
    title,
    body: [`${signed} of ${size} signed; ${eviction.quorum} needed.`, quorumMeter(signed, eviction.quorum, size)],
  };
}

/** @param {App} app @param {Story} story @returns {Step} */
function succession(app, { eviction, began }) {
  const title = "The successor";
  if (!eviction) return { title };
  if (eviction.successor === null)
    return { title, failed: true, body: "None. The shard's transactions wait for the next round." };
  const took = eviction.tick > began ? ` after ${count(eviction.tick - began, "tick")}` : "";
  return { title, body: [nodeLink(app, eviction.successor, `Node ${eviction.successor}`), ` takes over${took}.`] };
}

/** @param {Story} story @returns {Step} */
function punishment({ eviction, before, after }) {
  const title = "The leader's reputation";
  if (after === null) return { title, body: eviction && `${decimal(before)} now. The next block will punish it.` };
  const how = after < before ? "cut to its cube root." : "too low to cut, but it gains nothing.";
  return { title, body: [html("b", {}, `${decimal(before)} → ${decimal(after)}`), `: ${how}`] };
}

/** @param {Story} story @returns {Step} */
function acquittal({ leader, attempts }) {
  const why = attempts.some(({ vote: tally }) => tally?.carried) ? "The referees did not confirm it." : "";
  return { title: "The outcome", body: `${why} Node ${leader} keeps its seat and its reputation.` };
}
