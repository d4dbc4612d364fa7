// What a tab holds as rounds go by: a small testnet at full speed, with an eviction in every round.

import { launchChromium } from "./chromium.js";
import { Served } from "./testnet.js";

const SCENARIO = `
[network]
nodes = 24
committees = 2
[workload]
transactions = 8
[[fault]]
every = 1
phase = "intra"
kind = "equivocate"
target = "leader:0"
`;

const testnet = await Served.up(SCENARIO, "--engine", "sim", "--speed", "max");
const browser = await launchChromium();
try {
  const page = await browser.newPage();
  const inspector = await page.context().newCDPSession(page);
  await page.goto(testnet.url);
  const rows = [];
  for (let goal = 300; goal <= 1200; goal += 300) {
    await testnet.command({ type: "resume" });
    for (let round = goal - 250; round <= goal; round += 50) await testnet.until((state) => state.round >= round);
    await testnet.command({ type: "pause" });
    const { round } = await testnet.state();
    await page.getByRole("heading", { name: `Round ${round}` }).waitFor();
    await inspector.send("HeapProfiler.collectGarbage");
    const [{ usedSize }, { nodes }] = await Promise.all(
      ["Runtime.getHeapUsage", "Memory.getDOMCounters"].map((method) => inspector.send(method)),
    );
    rows.push({ round, "heap MB": Number((usedSize / 1e6).toFixed(2)), "DOM nodes": nodes });
  }
  console.table(rows);
} finally {
  await browser.close();
  await testnet.stop();
}
