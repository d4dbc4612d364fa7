// How much script time a frame takes with 1,000 nodes and 1,000 curves of 200 rounds.
// The page is the real one; the events are made up, with noisier curves than a real run has.

import { launchChromium } from "./chromium.js";
import { Served } from "./testnet.js";

const BUDGET_MS = 16;

/** Runs in the page. Returns the times of each case's frames. */
async function measure() {
  const [{ app, screen }, { Network }] = await Promise.all([import("/src/main.js"), import("/src/model/network.js")]);
  const [nodes, committees, rounds, frames] = [1000, 20, 200, 120];
  let seed = 1;
  const random = () => (seed = (seed * 48271) % 2147483647) / 2147483647;
  const anyone = () => Math.floor(random() * nodes);
  const ids = [...Array(nodes).keys()];
  const network = new Network();
  const ability = ids.map((id) => (id % 10 === 0 ? -0.8 : 0.3 + 0.7 * random()));
  let [round, reputation] = [0, ids.map(() => 0)];
  const apply = (type, fields) => network.apply({ type, round, tick: 1000 * round, seq: network.seq + 1, ...fields });

  function playRound() {
    round++;
    const order = ids
      .map((id) => [random(), id])
      .sort()
      .map(([, id]) => id);
    const [referees, leaders] = [order.splice(0, 23), order.splice(0, committees)];
    apply("round", { referees, leaders, partial_sets: leaders.map(() => order.splice(0, 3)) });
    order.forEach((node) => apply("joined", { node, committee: anyone() % committees }));
    const leader = leaders[0];
    apply("eviction", {
      committee: 0,
      term: 0,
      leader,
      successor: order[0],
      accuser: null,
      charge: "silence",
      referees,
      quorum: 12,
    });
    reputation = reputation.map((value, id) =>
      id === leader ? Math.cbrt(value) : value + ability[id] + random() - 0.5,
    );
    const counts = { transactions: 2000, cross_shard: 600, rejected: 0 };
    apply("block", { hash: String(round), reputation, balances: reputation, punished: [leader], ...counts });
  }

  function sendMessages() {
    const flow = (kind) => ({
      kind,
      messages: 48_000,
      bytes: 0,
      pairs: Array.from({ length: 160 }, () => [anyone(), anyone()]),
    });
    app.live.traffic = { tick: round, flows: ["echo", "confirm", "cross-shard"].map(flow) };
  }

  async function time(prepare, draw) {
    const times = [];
    for (let frame = 0; frame < frames; frame++) {
      prepare();
      const now = await new Promise(requestAnimationFrame);
      const began = performance.now();
      draw(now);
      times.push(performance.now() - began);
    }
    return times;
  }

  apply("started", { ...app.network.settings, nodes, committees, referees: 23, capacity: [] });
  ids.filter((id) => id % 10 === 0).forEach((node) => apply("fault", { node, kind: "lie" }));
  while (round < rounds) playRound();
  // A copy that the live feed does not write to.
  app.live = { ...app.live, network };
  app.view.node = 500;
  sendMessages();
  const everything = (now) => screen.draw(app, now);
  return {
    "nodes and messages in motion": await time(sendMessages, (now) => screen.animate(app, now)),
    "a new tick: the whole page": await time(sendMessages, everything),
    "a new block: the whole page, new seats, all curves anew": await time(playRound, everything),
  };
}

const testnet = await Served.up("crash", "--engine", "sim");
const browser = await launchChromium();
try {
  const page = await browser.newPage({ viewport: { width: 1280, height: 720 } });
  await page.goto(testnet.url);
  await page.getByRole("heading", { name: "Round 1" }).waitFor();
  const rows = Object.entries(await page.evaluate(measure)).map(([frame, times]) => {
    const at = (share) =>
      Number(times.toSorted((left, right) => left - right)[Math.floor(share * times.length)].toFixed(1));
    return { frame, "median ms": at(0.5), "95th percentile ms": at(0.95) };
  });
  console.table(rows);
  if (rows.some((row) => row["median ms"] >= BUDGET_MS)) process.exitCode = 1;
} finally {
  await browser.close();
  await testnet.stop();
}
