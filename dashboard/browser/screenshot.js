// Takes the manual's pictures.

import { launchChromium } from "./chromium.js";
import { Served } from "./testnet.js";

const browser = await launchChromium();

async function take(picture, preset, prepare, ready) {
  const testnet = await Served.up(preset, "--speed", "max");
  try {
    const prepared = await prepare(testnet);
    const fragment = typeof prepared === "string" ? prepared : "";
    await testnet.command({ type: "speed", speed: 1 });
    const page = await browser.newPage({ viewport: { width: 1280, height: 720 }, reducedMotion: "reduce" });
    await page.goto(testnet.url + fragment);
    await page.locator(ready).waitFor();
    await page.screenshot({ path: `docs/images/${picture}.png` });
  } finally {
    await testnet.stop();
  }
}

async function turnToTheEviction(testnet) {
  while ((await testnet.until(({ stepping }) => !stepping)).evictions === 0) await testnet.command({ type: "beat" });
}

async function lookBehindThePartition(testnet) {
  const { faults } = await testnet.step("eviction");
  return `#detail=inside:${Object.keys(faults)[0]}`;
}

try {
  await take("debugger", "faults/partition", lookBehindThePartition, ".inside");
  await take("lesson", "lessons/eviction", turnToTheEviction, "#exhibit .story");
  // The first of round 9's two cheating leaders is evicted.
  await take("dashboard", "classroom", (testnet) => testnet.step(...Array(8).fill("round"), "eviction"), ".caption b");
} finally {
  await browser.close();
}
