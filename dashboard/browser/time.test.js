// Stepping, scrubbing, reconnecting and replay.

import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { SMALL, button, fault, leaderOf, onPage, shows, showsTick, startTestnet } from "./support.js";

describe("time", () => {
  it("steps the real network by tick, phase and round, and runs on", async (test) => {
    const testnet = await startTestnet(test, SMALL);
    await testnet.step("tick");
    await onPage(testnet.url, async (page) => {
      await button(page, "Pay…").waitFor();
      await page.keyboard.press("ArrowRight");
      await shows(page, ".caption", "lottery tickets");
      await button(page, "Phase").click();
      await shows(page, "[aria-current=step]", "Commitment");
      await button(page, "Round").click();
      await shows(page, "#round h2", "Round 2");
      await shows(page, ".status", "Paused");
      await showsTick(page, (await testnet.state()).tick);

      await page.keyboard.press("Space");
      await testnet.until(({ round }) => round > 2);
      await button(page, "Pause").click();
      await testnet.until(({ paused }) => paused);
    });
  });

  it("scrubs back, keeps the moment in the address, and returns to live", async (test) => {
    const testnet = await startTestnet(test, SMALL + fault(1, "crash", "leader:0"));
    const { leaders } = await testnet.state();
    const evicted = await testnet.step("eviction");
    const present = await testnet.step("round", "round");
    await onPage(testnet.url, async (page) => {
      await page.getByRole("slider").fill(String(evicted.tick));
      await shows(page, "#round h2", "Round 1");
      await leaderOf(page, 0, evicted.leaders[0]).waitFor();
      await button(page, "Look back a tick").click();
      await leaderOf(page, 0, leaders[0]).click();
      await shows(page, ".inspector", "This is the past");

      await page.waitForURL(new RegExp(`#tick=\\d+&node=${leaders[0]}$`));
      await page.reload();
      await shows(page, ".status", "In the past");
      await shows(page, ".inspector", "Leader of committee 0");

      await button(page, "Live").click();
      await showsTick(page, present.tick);
      assert.equal((await testnet.state()).seq, present.seq);
    });
  });

  it("says when it is stale, and resumes without gap or repeat", async (test) => {
    const testnet = await startTestnet(test, SMALL + fault(2, "crash", "leader:1"));
    const link = { up: true, socket: null, numbers: [] };
    const prepare = (page) =>
      page.routeWebSocket(/\/ws/, (socket) => {
        if (!link.up) return socket.close();
        link.socket = socket;
        socket.connectToServer().onMessage((frame) => {
          link.numbers.push(...JSON.parse(frame).flatMap(({ seq }) => seq ?? []));
          socket.send(frame);
        });
      });
    const use = async (page) => {
      await showsTick(page, (await testnet.step("round")).tick);
      link.up = false;
      await link.socket.close();
      await shows(page, ".status", "Stale");
      const { seq, tick } = await testnet.step("round");

      link.up = true;
      await showsTick(page, tick);
      await shows(page, ".story h3", "was evicted");
      await shows(page, ".status", "Paused");
      const [first] = link.numbers;
      assert.deepEqual(
        link.numbers,
        Array.from({ length: seq - first + 1 }, (_, index) => first + index),
      );
    };
    await onPage(testnet.url, use, { prepare });
  });

  it("replays a stored run", async (test) => {
    const testnet = await startTestnet(test, `rounds = 2\n${SMALL}${fault(1, "equivocate", "leader:0")}`);
    await testnet.command({ type: "resume" });
    await testnet.until(({ finished }) => finished);
    await testnet.replay();
    await onPage(testnet.url, async (page) => {
      await shows(page, ".status", "Replay");
      await shows(page, ".narration", /2 blocks.* 1 eviction/);
      await button(page, "Rewind to its start").click();
      await shows(page, ".story h3", "is in trouble");
      await page.getByLabel("Speed").selectOption("8×");
      await button(page, "Play").click();
      await shows(page, ".narration", "The run is over");

      await button(page, /^Committee 0, /).click();
      await page.locator(".matrix").waitFor();
      await button(page, "Messages").click();
      await page.getByLabel("Phase", { exact: true }).selectOption("Intra-committee");
      await page.locator(".diagram [data-kind=echo]").first().waitFor();
    });
  });
});
