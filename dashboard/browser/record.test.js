// The page held against the record: it may say less, but never something else.

import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { stretchesOf } from "../../static/src/draw/curves.js";
import { Network } from "../../static/src/model/network.js";
import { SMALL, button, fault, onPage, shows, showsTick, startTestnet } from "./support.js";

const get = async (testnet, path) => (await fetch(`${testnet.url}api/${path}`)).json();
const CAPTURE = `${fault(1, "lie", "committee:0")}[[expect]]\nviolation = "liveness"\n`;

describe("the page and the record", () => {
  it("draw each message with its fate, and stay with the round that was opened", async (test) => {
    const faults = fault(1, "crash", "partial:0") + fault(1, "partition", "member:0") + fault(1, "delay", "member:0");
    const testnet = await startTestnet(test, SMALL + faults);
    const state = await testnet.step("phase", "phase", "phase", "phase");
    const nodeWith = (kind) => Number(Object.keys(state.faults).find((node) => state.faults[node].includes(kind)));
    await onPage(`${testnet.url}#detail=messages:0:intra`, async (page) => {
      const list = page.locator(".diagram [data-kind=tx-list]").first();
      await list.waitFor();
      const drawn = async (fate) => Number(await list.locator(`[data-fate=${fate}]`).getAttribute("data-messages"));
      const lanes = await page.locator("[data-lane]").allTextContents();
      const members = lanes.filter((name) => /^(Partial|Member)/.test(name)).length;
      assert.deepEqual([await drawn("lost"), await drawn("late"), await drawn("arrived")], [2, 1, members - 3]);
      assert.equal(await page.locator(`[data-lane="${nodeWith("crash")}"] .stopped`).count(), 1);

      await testnet.step("round");
      await button(page, "Go to round 2").waitFor();
      await shows(page, ".status", "In the past");
      await list.waitFor();
      assert.equal(await page.locator("#detail-title").textContent(), "Committee 0 in round 1");
      await page.keyboard.press("Escape");
      await shows(page, "#round h2", "Round 2");
    });
  });

  it("tell of a vote against a payment as soon as it is held", async (test) => {
    const testnet = await startTestnet(test, SMALL);
    await testnet.command({ type: "pay", invalid: "bad-signature" });
    await testnet.step("phase", "phase", "phase", "phase");
    await onPage(`${testnet.url}#detail=pay`, async (page) => {
      await shows(page, ".journey .failed", "Committee 0 voted No");
      assert.doesNotMatch(await page.locator(".journey").innerText(), /majority/);
    });
  });

  it("go on narrating beside a broken assumption, and explain the verdict and the odds", async (test) => {
    const testnet = await startTestnet(test, `rounds = 2\n${SMALL}invalid = 0\n${CAPTURE}`);
    await testnet.step("phase", "phase");
    await onPage(testnet.url, async (page) => {
      await shows(page, ".alarm", "honest-majority");
      await shows(page, ".narration", "Each committee votes");
      await testnet.command({ type: "resume" });
      await shows(page, ".narration", "Verdict: pass, since this scenario is meant to break liveness");
      await page.keyboard.press("o");
      await shows(page, ".odds", /This network: [1-9]\d* of 24 hostile/);
      await shows(page, "dialog .hint", /now 0 are. In round 1, committee 0 has \d+ hostile/);
    });

    const network = Network.from(await get(testnet, "past?tick=99999"));
    const liar = network.nodes.find(({ spells }) => spells.length > 0);
    const styles = stretchesOf(liar, [0, 1, 2]).map(({ behaviour }) => behaviour);
    assert.deepEqual(styles, ["hostile", "honest"]);
  });

  it("do not blame a leader that was only cut off", async (test) => {
    const testnet = await startTestnet(test, SMALL + fault(1, "partition", "leader:0"));
    await testnet.step("eviction");
    await onPage(testnet.url, async (page) => {
      await shows(page, ".narration", "evicted for silence, though it broke no rule");
      await shows(page, ".story", "broke no rule, but was cut off");
    });
  });

  it("count every step key, link to a paused moment, and say when no eviction comes", async (test) => {
    const testnet = await startTestnet(test, SMALL.replace("nodes = 24", "nodes = 12").replace("= 5", "= 3"));
    await testnet.step("tick");
    await onPage(testnet.url, async (page) => {
      await button(page, "Pay…").waitFor();
      for (const key of "pppp") await page.keyboard.press(key);
      await shows(page, "[aria-current=step]", "Reputation");
      const { tick } = await testnet.until(({ stepping }) => !stepping);
      await page.waitForURL(new RegExp(`#tick=${tick}$`));
      const link = page.url();

      await page.keyboard.press("n");
      await shows(page, "#toast", "No leader was evicted in");
      assert.equal((await testnet.state()).stepping, false);
      await page.goto(link);
      await showsTick(page, tick);
    });
  });

  it("keep a long link inside its box, and a bad address from raising an error", async (test) => {
    const link = `https://example.org/${"x".repeat(300)}`;
    const testnet = await startTestnet(test, `description = "${link}"\n${SMALL}`);
    await onPage(`${testnet.url}#detail=block:abc&node=9999`, async (page) => {
      await page.locator(".run").click();
      const text = page.locator("dialog p", { hasText: link });
      assert.ok(await text.evaluate((box) => box.scrollWidth <= box.clientWidth));
    });
  });
});
