// Faults given from the page, and the stories that follow.

import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { SMALL, button, fault, leaderOf, onPage, shows, startTestnet } from "./support.js";

describe("faults and their stories", () => {
  it("crashes a leader's process and shows its successor", async (test) => {
    const testnet = await startTestnet(test, SMALL, "--engine", "processes");
    const { leaders, partial_sets } = await testnet.step("phase", "phase");
    await onPage(testnet.url, async (page) => {
      await leaderOf(page, 0).click();
      const pid = Number(await page.locator(".facts div", { hasText: "Pid" }).locator("dd").textContent());
      assert.ok(process.kill(pid, 0));
      await button(page, "Crash").click();
      await shows(page, ".story", `Node ${leaders[0]} crashed`);
      assert.throws(() => process.kill(pid, 0), { code: "ESRCH" });

      await button(page, "Eviction").click();
      await leaderOf(page, 0, partial_sets[0][0]).waitFor();
      await shows(page, ".story h3", `Leader ${leaders[0]} was evicted for silence`);
      await shows(page, ".story", /No certificate by the deadline, tick [\d,]+/);

      await button(page, `Node ${leaders[0]}`).last().click();
      await button(page, "Restart").click();
      await shows(page, ".history", "Restarted");
    });
  });

  it("tells an equivocation step by step", async (test) => {
    const testnet = await startTestnet(test, SMALL);
    const { round, leaders, partial_sets } = await testnet.step("round", "phase", "phase");
    await onPage(testnet.url, async (page) => {
      await leaderOf(page, 1).click({ button: "right" });
      await page.getByRole("menuitem", { name: "Equivocate" }).click();
      await testnet.until(({ faults }) => faults[leaders[1]]);

      await page.keyboard.press("PageDown");
      await shows(page, ".story", `Node ${leaders[1]} signed two rival proposals`);
      assert.equal(await page.locator(".steps .done").count(), 1);

      await page.keyboard.press("n");
      await shows(page, ".story", `Node ${partial_sets[1][0]} takes over after`);
      const digests = await page.locator(".story code").allTextContents();
      assert.equal(new Set(digests).size, 2);
      await shows(page, ".narration", `Leader ${leaders[1]} is evicted: it signed two rival proposals`);
      await button(page, `Committee 1, ${partial_sets[1][0]} replaced ${leaders[1]}`).waitFor();
      const story = await page.locator(".story").innerText();
      assert.match(story, new RegExp(`Node ${partial_sets[1][0]} charges it with equivocation`));
      assert.match(story, /\d+ of \d+ for eviction; \d+ needed/);
      assert.match(story, /\d of 5 signed; 3 needed/);

      await page.keyboard.press("r");
      await shows(page, ".story", /\d\.\d\d → \d\.\d\d/);
      // The block comes before the step ends, and a diagram opened then would move on to the next round.
      await page.getByRole("heading", { name: `Round ${round + 1}`, exact: true }).waitFor();
      await button(page, "See the messages").click();
      for (const kind of ["propose", "echo", "accuse", "back", "impeach", "new"]) {
        await page.locator(`.diagram [data-kind=${kind}]`).first().waitFor();
      }
    });
  });

  it("shows a fork's two certificates, numbers its nodes, and keeps the story beside a clicked node", async (test) => {
    const testnet = await startTestnet(test, "no-confirm-wait");
    await testnet.step("round", "round");
    await onPage(testnet.url, async (page) => {
      await shows(page, ".story h3", "got two rival results certified");
      const signers = (index) => page.locator(".certificate").nth(index).locator("li").allTextContents();
      const [first, second] = [await signers(0), await signers(1)];
      const both = first.filter((node) => second.includes(node));
      await shows(page, ".twice", `signed both: ${both.join(", ")}.`);
      assert.ok(both.length > 0 && both.length < first.length);

      await button(page, both[0]).first().click();
      await shows(page, ".inspector h3", `Node ${both[0]}`);
      assert.ok(await page.locator(".story h3").isVisible());
      const numbered = await page.evaluate(async () => (await import("/src/main.js")).screen.map.numbered);
      assert.ok(both.every((node) => numbered.includes(Number(node))));

      await page.locator(".story abbr", { hasText: "partial set" }).click();
      await shows(page, "#toast", "watch the leader");
    });
  });

  it("shows why a false accusation failed", async (test) => {
    const testnet = await startTestnet(test, SMALL + fault(1, "false-accusation", "partial:0"));
    const { leaders } = await testnet.state();
    await testnet.step("round");
    await onPage(testnet.url, async (page) => {
      await shows(page, ".story h3", `The accusation against leader ${leaders[0]} failed`);
      await shows(page, ".story", "Members refused:");
      await shows(page, ".story", "keeps its seat");
    });
  });

  it("shows a captured committee past one half, with the auditor's words", async (test) => {
    const testnet = await startTestnet(test, `${SMALL}${fault(1, "lie", "member:0")}share = 1.0\n`);
    await onPage(testnet.url, async (page) => {
      await button(page, /^\d assumptions hold$/).waitFor();
      await testnet.step("phase", "phase", "phase");
      const bar = await button(page, /^Committee 0: [1-9]/).getAttribute("title");
      const [hostile, , size] = bar.split(": ")[1].match(/\d+/g).map(Number);
      assert.ok(2 * hostile >= size, bar);
      await button(page, "honest-majority broke").click();
      await shows(page, ".finding", /^Round 1: .*ommittee 0/);
    });
  });

  it("takes faults from the keyboard, and says why it refuses one", async (test) => {
    const testnet = await startTestnet(test, SMALL);
    const { leaders } = await testnet.state();
    const use = async (page) => {
      await button(page, "Pay…").waitFor();
      await page.keyboard.press("l");
      await page.keyboard.press("h");
      await shows(page, "#toast", "There is nothing to heal");
      await page.keyboard.press("c");
      await testnet.until(({ faults }) => faults[leaders[0]]?.includes("crash"));
    };
    await onPage(testnet.url, use, { allowed: /status of 400/ });
  });
});
