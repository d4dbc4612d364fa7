// The views that are one click deeper.

import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { SMALL, button, downloaded, fault, leaderOf, onPage, shows, startTestnet } from "./support.js";

describe("one click deeper", () => {
  it("shows a liar's votes and score", async (test) => {
    const testnet = await startTestnet(test, SMALL + fault(1, "lie", "member:0"));
    const { faults } = await testnet.step("phase", "phase", "phase", "phase", "phase");
    await onPage(testnet.url, async (page) => {
      await button(page, /^Committee 0, /).click();
      await page.locator(".matrix").waitFor();
      const sunk = page.locator(".matrix tr", { has: page.locator(".negative") });
      assert.deepEqual(await sunk.locator("th").allTextContents(), Object.keys(faults));
      assert.equal(await sunk.locator(".score").textContent(), "−1.00");
    });
  });

  it("follows one payment to its block and another to its rejection", async (test) => {
    const testnet = await startTestnet(test, SMALL);
    await onPage(testnet.url, async (page) => {
      await button(page, "Pay…").click();
      await button(page, "Pay").click();
      await shows(page, ".journey", "sent");
      await page.getByRole("combobox", { name: "How" }).selectOption("With more than it has");
      await button(page, "Pay").click();
      await page.locator(".journey").nth(1).waitFor();
      await testnet.step("round", "round");

      await shows(page, ".journey .failed", "rejected");
      const id = await page.locator(".journey", { hasText: "committed" }).locator("h3 code").textContent();
      await button(page, /^block \d$/).click();
      await shows(page, "dialog .plain", id);
      await shows(page, "dialog", "Next round: 24 registered nodes");
    });
  });

  it("aims a fault at only the proposals that a leader sends", async (test) => {
    const testnet = await startTestnet(test, SMALL);
    await onPage(testnet.url, async (page) => {
      await leaderOf(page, 0).click();
      await button(page, "Aim…").click();
      await page.getByRole("combobox", { name: "Direction" }).selectOption("What it sends");
      const messages = page.getByRole("combobox", { name: "Messages" });
      await messages.selectOption(await messages.getByRole("option", { name: /^propose:/ }).textContent());
      await page.getByRole("spinbutton", { name: "Lasts, in ticks" }).fill("900");
      await button(page, "Start the fault").click();
      await page.locator("dialog").waitFor({ state: "hidden" });

      const scenario = await (await fetch(`${testnet.url}api/scenario`)).text();
      for (const key of ["lasts = 900", "loss = 1.0", 'direction = "out"', 'messages = ["propose"]'])
        assert.ok(scenario.includes(key), scenario);
    });
  });

  it("plots the exact odds, and marks the running network", async (test) => {
    const testnet = await startTestnet(test, `${SMALL}[adversary]\nshare = 0.25\nbehaviours = ["lie"]\n`);
    await onPage(testnet.url, async (page) => {
      // The expected values were worked out in exact rational arithmetic.
      const agrees = async (hostile, size, exact) => {
        await shows(page, ".sliders", new RegExp(`Hostile: ${hostile} .*Committee size: ${size}Partial`));
        const shown = Number(await page.locator("#committee-odds").getAttribute("data-odds"));
        assert.ok(Math.abs(shown / exact - 1) < 1e-6, `${shown} is not ${exact}`);
      };
      await button(page, "Odds of a capture…").click();
      await shows(page, ".odds", "This network: 6 of 24 hostile, size 10");
      await button(page, "This network").click();
      await agrees(6, 10, 0.027771999167880174);
      await button(page, "The paper's example").click();
      await agrees(666, 240, 8.531120557374039e-9);
      await page.getByRole("slider", { name: "Committee size" }).fill("60");
      await agrees(666, 60, 0.0048585767087103516);
    });
  });

  it("finds a node by its curve, in either panel", async (test) => {
    const testnet = await startTestnet(test, SMALL + fault(1, "lie", "member:0"));
    const [liar] = Object.keys((await testnet.step("phase", "phase", "phase")).faults);
    await testnet.step("round");
    await onPage(testnet.url, async (page) => {
      await button(page, "Enlarge the curves (V)").click();
      await page.waitForURL(/large=curves/);
      // The only curve that falls ends on the plot's floor, a fifth of the way along.
      const { x, y, width, height } = await page.locator("#curves").boundingBox();
      await page.mouse.move(x + 46 + (width - 59) / 5, y + height - 23);
      await shows(page, ".tooltip", new RegExp(`^Node ${liar} .*Reputation −1.00`));
      await page.mouse.down();
      await page.mouse.up();
      await shows(page, ".inspector h3", `Node ${liar}`);
    });
  });

  it("shows what a pre-query set aside, and the fine for a lie", async (test) => {
    const flood = "transactions = 60\ncross_shard = 0.9\ninvalid = 0.5\n[protocol]\npre_query = true";
    const testnet = await startTestnet(test, SMALL.replace("transactions = 24", flood));
    const { leaders } = await testnet.state();
    await onPage(testnet.url, async (page) => {
      await leaderOf(page, 1).click({ button: "right" });
      await page.getByRole("menuitem", { name: "Lie in a pre-query" }).click();
      await shows(page, "#side", "Leaders ask before they pack");
      await testnet.step("phase", "phase", "phase");
      await button(page, /^Committee 0 was denied [1-9]\d* of/).waitFor();
      await testnet.step("round");
      await shows(page, "#side", `Block 1 fined node ${leaders[1]} for a lie`);
      await button(page, "Evictions").click();
      await shows(page, "#side", "No leader has been evicted yet");
    });
  });

  it("shows a committee's own block, its vote, and the round's block that commits to it", async (test) => {
    const testnet = await startTestnet(test, `${SMALL}[protocol]\nparallel_blocks = true\n`);
    await testnet.step("phase", "phase", "phase");
    await onPage(testnet.url, async (page) => {
      const tile = button(page, /^Own block 1 of committee 0: \d+ transactions$/);
      const size = (await tile.getAttribute("title")).split(": ")[1];
      await tile.click();
      await shows(page, "dialog .legend", size);
      await page.keyboard.press("Escape");
      await testnet.step("round");
      await button(page, /^Block 1: /).click();
      await shows(page, "dialog h3", /commits to \d blocks of the committees' own/);
    });
  });

  it("downloads what was done, also after another preset has been started", async (test) => {
    const testnet = await startTestnet(test, SMALL);
    await testnet.step("round");
    await testnet.command({ type: "fault", kind: "lazy", target: "node:3" });
    await onPage(testnet.url, async (page) => {
      const save = (name) => downloaded(page, () => page.getByRole("link", { name }).click());
      const saved = await save("Download this run as a scenario");
      assert.match(saved, /rounds = 2\n[^]*\[\[command\]\][^]*kind = "lazy"/);

      await button(page, "Small").click();
      await button(page, "Start faults/omit-votes").click();
      await shows(page, "#round h2", "Round 1");
      await shows(page, "h1", (await testnet.state()).name);
      assert.notEqual(await page.locator("h1").textContent(), "Small");

      await button(page, "Download a run as a scenario").click();
      assert.equal(await save("Download Small"), saved);
    });
  });
});
