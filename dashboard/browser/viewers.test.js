// What holds for every viewer, on any screen and with any link.

import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { SMALL, assertAccessible, button, fault, leaderOf, onPage, shows, startTestnet } from "./support.js";

describe("any viewer", () => {
  it("sees a name and a description as text", async (test) => {
    const markup = `<img src=x onerror="document.title='run'"></script>`;
    const testnet = await startTestnet(
      test,
      SMALL.replace('name = "Small"', `name = '''${markup}'''\ndescription = '''${markup}'''`),
    );
    await onPage(testnet.url, async (page) => {
      await page.locator(".run").click();
      await page.locator("dialog .facts").waitFor();
      for (const place of ["h1", ".description", "#detail-title"])
        assert.equal(await page.locator(place).textContent(), markup);
      assert.equal(await page.locator("img[src=x]").count(), 0);
    });
  });

  it("can only look without the presenter's token", async (test) => {
    const testnet = await startTestnet(test, SMALL, "--listen", "0.0.0.0:0");
    await onPage(testnet.url, async (page) => {
      await leaderOf(page, 0).click();
      await shows(page, ".inspector", "This link is view-only");
    });
    await onPage(await testnet.presenterLink(), async (page) => {
      assert.doesNotMatch(page.url(), /token/);
      await leaderOf(page, 0).click();
      await button(page, "Crash").click();
      await shows(page, ".story", "crashed");
    });
  });

  it("needs no scrolling on a projector, and none sideways on a phone", async (test) => {
    const testnet = await startTestnet(test, SMALL + fault(1, "crash", "leader:0"));
    await testnet.step("round");
    const overflow = (page) =>
      page.evaluate(() => [
        document.documentElement.scrollWidth - innerWidth,
        document.documentElement.scrollHeight - innerHeight,
      ]);
    await onPage(testnet.url, async (page) => assert.deepEqual(await overflow(page), [0, 0]));
    const phone = { viewport: { width: 360, height: 740 }, colorScheme: "dark" };
    await onPage(testnet.url, async (page) => assert.equal((await overflow(page))[0], 0), phone);
  });

  it("meets nothing that axe-core objects to, in light or dark", async (test) => {
    const faults = fault(2, "equivocate", "leader:0") + fault(2, "partition", "member:1");
    const testnet = await startTestnet(test, SMALL + faults);
    await testnet.command({ type: "pay" });
    await testnet.step("eviction");
    const use = async (page) => {
      await shows(page, ".story h3", "was evicted");
      await leaderOf(page, 1).click({ button: "right" });
      await page.getByRole("menu").waitFor();
      await assertAccessible(page);
      await page.getByRole("menuitem", { name: "Inspect" }).click();
      await page.emulateMedia({ colorScheme: "light" });
      await page.locator("[data-theme=light] .inspector").waitFor();
      await assertAccessible(page);
      const dialogs = { "votes:1": ".matrix", "messages:0": ".diagram", "block:1": ".plain", odds: ".odds" };
      const more = { pay: ".journey", promises: ".promises", presets: ".presets", help: ".keys" };
      for (const [detail, content] of Object.entries({ ...dialogs, ...more })) {
        await page.goto(`${testnet.url}#detail=${detail}`);
        await page.locator(`dialog ${content}`).first().waitFor();
        await assertAccessible(page);
      }
    };
    await onPage(testnet.url, use, { colorScheme: "dark" });
  });

  it("holds no more after 2,000 rounds than after 1,000", async (test) => {
    const testnet = await startTestnet(test, SMALL + fault(1, "equivocate", "leader:0"));
    await testnet.step("round");
    const events = await (await fetch(`${testnet.url}api/events`)).json();
    await onPage(testnet.url, async (page) => {
      const sizes = await page.evaluate(async ([started, ...later]) => {
        const { Network } = await import("/src/model/network.js");
        const network = Network.from({ history: [started], events: [] });
        const live = (first) => {
          for (let round = first; round < first + 1000; round++) {
            later.filter((event) => event.round === 1).forEach((event) => network.apply({ ...event, round }));
          }
          return JSON.stringify(network, (_, value) => (value instanceof Map ? [...value] : value)).length;
        };
        return [live(1000), live(2000)];
      }, events);
      assert.equal(sizes[1], sizes[0]);
    });
  });
});
