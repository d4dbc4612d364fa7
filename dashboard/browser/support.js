// What the browser tests share: one browser, and for each test a testnet and a page without console errors.

import assert from "node:assert/strict";
import { readFile } from "node:fs/promises";
import { after } from "node:test";
import axe from "axe-core";
import { launchChromium } from "./chromium.js";
import { Served } from "./testnet.js";

export const SMALL = `
name = "Small"
[network]
nodes = 24
committees = 2
partial_set = 2
referees = 5
[workload]
transactions = 24
`;

export const fault = (round, kind, target) =>
  `[[fault]]\nround = ${round}\nphase = "intra"\nkind = "${kind}"\ntarget = "${target}"\n`;

const browser = await launchChromium();
after(() => browser.close());

/** A paused testnet that ends with the test. */
export async function startTestnet(test, scenario, ...flags) {
  const engine = flags.includes("--engine") ? [] : ["--engine", "sim"];
  const testnet = await Served.up(scenario, "--speed", "max", ...engine, ...flags);
  test.after(() => testnet.stop());
  return testnet;
}

/**
 * Runs `use` on a page, and fails on any console error or request to another server.
 * `prepare` sees the page before it loads; `allowed` matches the errors that the test provokes.
 */
export async function onPage(url, use, { prepare, allowed, ...options } = {}) {
  const context = await browser.newContext({
    viewport: { width: 1280, height: 720 },
    reducedMotion: "reduce",
    ...options,
  });
  context.setDefaultTimeout(60_000);
  const page = await context.newPage();
  const errors = [];
  page.on("pageerror", (error) => errors.push(error.stack));
  page.on("console", (message) => message.type() === "error" && errors.push(message.text()));
  page.on("request", (request) => new URL(request.url()).host !== new URL(url).host && errors.push(request.url()));
  try {
    await prepare?.(page);
    await page.goto(url);
    await page.getByRole("heading", { name: /^Round \d+$/ }).waitFor();
    await use(page);
  } finally {
    assert.deepEqual(
      errors.filter((error) => !allowed?.test(error)),
      [],
    );
    await context.close();
  }
}

export const button = (page, name) => page.getByRole("button", { name, exact: typeof name === "string" });

/** The star in the middle of a committee. */
export const leaderOf = (page, committee, node = "\\d+") =>
  button(page, new RegExp(`^Node ${node}, leader of committee ${committee}$`));

/** Waits until the element that `selector` finds holds `text`. */
export const shows = (page, selector, text) => page.locator(selector).filter({ hasText: text }).first().waitFor();

export const showsTick = (page, tick) => shows(page, ".tick", new RegExp(`^tick ${tick.toLocaleString("en")}$`));

/** Fails on anything that axe-core finds on the page as it is now. */
export async function assertAccessible(page) {
  if (!(await page.evaluate(() => "axe" in window))) await page.evaluate(axe.source);
  const { violations } = await page.evaluate(async () => {
    await Promise.allSettled(document.getAnimations().map(({ finished }) => finished));
    return window.axe.run({ resultTypes: ["violations"] });
  });
  const findings = violations.flatMap(({ id, nodes }) =>
    nodes.map((node) => `${id}: ${node.target} ${node.failureSummary}`),
  );
  assert.deepEqual(findings, []);
}

/** The text of the file that `click` downloads. */
export async function downloaded(page, click) {
  const [download] = await Promise.all([page.waitForEvent("download"), click()]);
  return readFile(await download.path(), "utf8");
}
