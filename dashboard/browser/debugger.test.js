// Looking inside messages and nodes, stopping at an event, and trying another future.

import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { SMALL, assertAccessible, button, fault, leaderOf, onPage, shows, showsTick, startTestnet } from "./support.js";

const get = async (testnet, path) => (await fetch(`${testnet.url}api/${path}`)).json();
const eventOf = async (testnet, pattern) => (await get(testnet, `find?pattern=${pattern}`)).event;
const ONE_COMMITTEE = SMALL.replace("nodes = 24", "nodes = 14").replace("committees = 2", "committees = 1");

async function runTo(page, name) {
  await button(page, "Event…").click();
  await page.locator("dialog").getByRole("button", { name, exact: true }).click();
  await shows(page, "#toast", `The next ${name.toLowerCase()}`);
}

describe("the debugger", () => {
  it("goes from an eviction to the two rival proposals, and the field in which they differ", async (test) => {
    const testnet = await startTestnet(test, ONE_COMMITTEE + fault(1, "equivocate", "leader:0"));
    const [leader] = (await testnet.state()).leaders;
    await onPage(testnet.url, async (page) => {
      await runTo(page, "Eviction");
      await button(page, "Compare the two it signed").click();
      const row = page.locator(".differences tr", { hasText: `Ballots › Node ${leader} › Votes` });
      await row.waitFor();
      const [first, second] = await row.locator("code").allTextContents();
      assert.equal(
        second,
        first.replaceAll(/[YN]/g, (vote) => (vote === "Y" ? "N" : "Y")),
      );
      await assertAccessible(page);

      await button(page, "The second proposal").click();
      await shows(page, ".fields", "round 1, committee 0, intra step, term 0");
      await shows(page, ".fate", "Arrived in tick");
      await button(page, "Back").click();
      await row.waitFor();
    });
  });

  it("explains a member's silence behind a partition", async (test) => {
    const testnet = await startTestnet(test, ONE_COMMITTEE + fault(1, "partition", "member:0"));
    const [member] = Object.keys((await testnet.step("phase", "phase", "phase")).faults);
    await onPage(`${testnet.url}#detail=votes:0`, async (page) => {
      await button(page, "Why?").click();
      await shows(page, "#detail-title", `Inside node ${member}`);
      await shows(page, "dialog .why", /it has not voted, echoed or confirmed.*was lost to the partition on node/);
      await assertAccessible(page);

      await button(page, "tx-list").click();
      await shows(page, ".fate", `Lost to the partition on node ${member}`);
      await page.keyboard.press("Escape");
      await page.getByRole("button", { name: "Node", exact: true }).click();
      await page.getByLabel("Go to node").fill(member);
      await page.keyboard.press("Enter");
      await shows(page, ".inspector .why", "it has no TXList");
    });
  });

  it("branches before an accusation, kills the accuser, and shows another outcome", async (test) => {
    const testnet = await startTestnet(test, ONE_COMMITTEE + fault(1, "equivocate", "leader:0"));
    await testnet.step("eviction");
    const { accuser, tick, leader } = await eventOf(testnet, "accusation");
    const [, next] = (await testnet.state()).partial_sets[0];
    await onPage(`${testnet.url}#tick=${tick - 2}&node=${accuser}`, async (page) => {
      await shows(page, ".status", "In the past");
      await button(page, "Branch…").click();
      await button(page, "Branch").click();
      await shows(page, ".status", "Paused");
      await showsTick(page, tick - 2);
      await button(page, "Crash").click();
      await button(page, "Restart").waitFor();
      await runTo(page, "Eviction");

      await button(page, "Compare").click();
      const side = (column) => `.futures td:nth-child(${column})`;
      await shows(page, `${side(2)} .differs`, `Node ${accuser} accuses leader ${leader}`);
      await shows(page, side(3), `Node ${next} accuses leader ${leader}`);
      await assertAccessible(page);
    });
    assert.match(testnet.beside("export", "run", "events"), new RegExp(`"eviction".*"accuser":${accuser},`));
  });

  it("drops one message and edits another, in a diagram with chosen lanes and kinds", async (test) => {
    const testnet = await startTestnet(test, ONE_COMMITTEE);
    await testnet.command({ type: "step", until: "tally" });
    const { tick, leaders, partial_sets } = await testnet.until(({ stepping }) => !stepping);
    const [from, to] = partial_sets[0];
    await onPage(`${testnet.url}#detail=messages:0:intra:${leaders[0]},${from}`, async (page) => {
      await button(page, "Lanes and kinds").click();
      await button(page, `Partial ${to}`).click();
      await page.locator(`[data-lane="${to}"]`).waitFor();
      await button(page, "vote").click();
      await page.locator("[data-kind=vote]").waitFor({ state: "detached" });
      await page.getByLabel("List the messages of").selectOption(`Tick ${tick}: echo`);
      await page.locator(`[data-message^="${tick}-${from}-"][data-message$="-${to}"]`).click();
      await button(page, "Drop it").click();
      await shows(page, ".fate", `Lost to the drop on node ${from}`);
      await button(page, "Back").click();
      await page.locator('.diagram [data-fate=lost][data-messages="1"]').waitFor();

      await page.locator(`[data-message^="${tick}-${to}-"][data-message$="-${from}"]`).click();
      await button(page, "Edit slot").click();
      await assertAccessible(page);
      await button(page, "Edit it").click();
      await shows(page, ".fields", "term 1");
      await page.keyboard.press("ArrowRight");
      await shows(page, ".fate", "refused as too-early");
    });
  });

  it("traces any transaction, and aims a tamperer with its keys", async (test) => {
    const testnet = await startTestnet(test, `${SMALL}cross_shard = 1.0\n`);
    await testnet.step("round");
    await onPage(`${testnet.url}#detail=block:1`, async (page) => {
      await page.locator("dialog .plain").last().getByRole("button").first().click();
      await shows(page, ".trace", /at its home.*voted Yes.*at another shard.*voted Yes.*packed it into block 1/);
      await page.keyboard.press("Escape");

      await leaderOf(page, 0).click({ button: "right" });
      await page.getByRole("menuitem", { name: "Tamper" }).click();
      await page.getByLabel("What it does with messages").selectOption("Holds them back");
      await page.getByLabel("Those for").selectOption("The referees");
      await button(page, "Start the fault").click();
      await page.locator("dialog").waitFor({ state: "hidden" });
      await leaderOf(page, 0).click();
      await shows(page, ".in-force", "This covers only messages with nodes");
      assert.match(await (await fetch(`${testnet.url}api/scenario`)).text(), /peers = "referee"\nhold = 5/);
    });
  });
});
