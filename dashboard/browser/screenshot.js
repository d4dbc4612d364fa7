// Takes the README's picture: the classroom preset, as the first of round 9's two cheating leaders is evicted.

import { launchChromium } from "./chromium.js";
import { Served } from "./testnet.js";

const testnet = await Served.up("classroom", "--speed", "max");
const browser = await launchChromium();
try {
  await testnet.step(...Array(8).fill("round"), "eviction");
  await testnet.command({ type: "speed", speed: 1 });
  const screen = { viewport: { width: 1280, height: 720 }, reducedMotion: "reduce" };
  const page = await browser.newPage(screen);
  await page.goto(testnet.url);
  await page.locator(".caption b").waitFor();
  await page.screenshot({ path: "docs/images/dashboard.png" });
} finally {
  await browser.close();
  await testnet.stop();
}
