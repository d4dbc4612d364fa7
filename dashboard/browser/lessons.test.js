// Lessons as a teacher gives them, and an exercise as a student solves it.

import assert from "node:assert/strict";
import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, it } from "node:test";
import { SMALL, assertAccessible, button, downloaded, leaderOf, onPage, shows, startTestnet } from "./support.js";

const LESSONS = readdirSync(new URL("../../testnets/lessons", import.meta.url)).map((file) =>
  file.replace(".toml", ""),
);
const MARKUP = `<img src=x onerror="document.title='run'"></script>`;
const TWO_BEATS = `rounds = 1\n${SMALL}
[[fault]]
kind = "forge-tally"
target = "leader:0"
[[beat]]
until = { type = "phase", phase = "commitment" }
say = ${JSON.stringify(MARKUP)}
ask = ${JSON.stringify(MARKUP)}
answer = ${JSON.stringify(MARKUP)}
[[beat]]
until = { type = "eviction", charge = "bad-tally" }
show = "story"
say = "Leader {leader} is out."
`;

const atBeat = (page, beat) => page.locator(`[data-beat="${beat}"]`).waitFor();

const numbersOnTheMap = (page) =>
  page.evaluate(async () => new Set((await import("/src/main.js")).screen.map.numbered).size);

/** The visible texts whose type is under 18 px, as drawn. */
function smallPrint(page) {
  return page.evaluate(() => {
    const hasText = (element) => [...element.childNodes].some((node) => node.nodeName === "#text" && node.data.trim());
    const size = (element) =>
      parseFloat(getComputedStyle(element).fontSize) * (element.ownerSVGElement?.getScreenCTM().a ?? 1);
    const shown = [...document.body.querySelectorAll("*")].filter((one) => hasText(one) && one.getClientRects().length);
    return shown.filter((element) => size(element) < 17.99).map((element) => element.textContent);
  });
}

describe("a lesson", () => {
  const audited = new Set();
  LESSONS.forEach((name, index) => {
    it(`${name} plays to its end with Next alone, in type for the back row`, async (test) => {
      const testnet = await startTestnet(test, `lessons/${name}`);
      const use = async (page) => {
        const { lesson, nodes } = await testnet.state();
        const { beats } = lesson;
        for (let beat = 1; beat <= beats; beat++) {
          await button(page, "Next").click();
          await atBeat(page, beat);
          const { missed, say, show, answer_waits: waits } = (await testnet.state()).lesson;
          assert.equal(missed, null);
          assert.equal(await page.locator(".say").textContent(), say);
          if (waits) {
            assert.equal(await page.locator(".answer").count(), 0);
            await button(page, "Next").click();
            await page.locator(".answer").waitFor();
          }
          if (show === "messages") await page.locator(".diagram").waitFor();
          assert.doesNotMatch(
            await page.locator("#exhibit").textContent(),
            /yet in this round|no block yet|Nobody has a case/,
          );
          assert.deepEqual(await smallPrint(page), []);
          if (await page.locator("#map").isVisible()) assert.equal(await numbersOnTheMap(page), nodes);
          if (show === null) {
            const { width, height } = await page.locator("#map").boundingBox();
            assert.ok(width * height > (1280 * 720) / 2, `the map of beat ${beat} is ${width} by ${height}`);
          }
          if (!audited.has(show)) await assertAccessible(page);
          audited.add(show);
        }
        await shows(page, ".progress", "The end");
      };
      await onPage(testnet.url, use, { colorScheme: index % 2 ? "dark" : "light" });
    });
  });

  it("follows a clicker back and forth on every screen, and keeps its text as text", async (test) => {
    const testnet = await startTestnet(test, TWO_BEATS, "--listen", "0.0.0.0:0");
    const { leaders } = await testnet.state();
    const presenter = await testnet.presenterLink();
    await onPage(testnet.url, (follower) =>
      onPage(presenter, async (page) => {
        await button(page, "Next").waitFor();
        for (let press = 0; press < 3; press++) await page.keyboard.press("PageDown");
        await shows(follower, ".say", `Leader ${leaders[0]} is out.`);
        await shows(follower, "#exhibit", "was evicted for a false tally");

        await page.keyboard.press("PageUp");
        await atBeat(follower, 1);
        await leaderOf(follower, 0, leaders[0]).waitFor();
        for (const part of [".say", ".ask", ".answer"])
          assert.equal(await follower.locator(part).textContent(), MARKUP);
        assert.equal(await follower.locator("img[src=x]").count(), 0);

        await follower.keyboard.press("PageDown");
        await shows(follower, "#toast", "The presenter turns the pages");
      }),
    );
  });

  it("says when a fault of the teacher's own has spoilt a beat", async (test) => {
    const testnet = await startTestnet(test, TWO_BEATS);
    await onPage(testnet.url, async (page) => {
      await button(page, "Next").click();
      await atBeat(page, 1);
      await leaderOf(page, 0).click();
      await page.getByRole("menuitem", { name: "Crash" }).click();
      await testnet.until(({ faults }) => Object.values(faults).flat().includes("crash"));
      for (let press = 0; press < 2; press++) await page.keyboard.press("ArrowRight");
      await shows(page, ".say", "Beat 2 can no longer come");
      await button(page, "Start the lesson again").click();
      await atBeat(page, 0);
    });
  });
});

describe("an exercise", () => {
  it("is solved by clicking, and the teacher's command agrees", async (test) => {
    const testnet = await startTestnet(test, "exercises/evict-an-honest-leader");
    await onPage(testnet.url, async (page) => {
      await shows(page, ".exercise", "0 of 1 fault used");
      await button(page, "Phase").click();
      await button(page, "Phase").click();
      await shows(page, "[aria-current=step]", "Intra");
      await leaderOf(page, 0).click();
      assert.equal(await button(page, "Crash").count(), 0);
      await button(page, "Cut off").click();
      await shows(page, ".exercise", "1 of 1 fault used");

      await button(page, "Check").click();
      await shows(page, ".mark", /Not solved yet.*It names no assumption/);
      await page.getByLabel("The assumption that I broke").selectOption("synchrony");
      const answer = await downloaded(page, () => button(page, "Save to hand in").click());
      await shows(page, ".mark", "Solved.");
      await assertAccessible(page);

      writeFileSync(join(testnet.folder, "answer.toml"), answer);
      assert.match(testnet.beside("mark", "exercises/evict-an-honest-leader", "answer.toml"), /^solved /);
    });
  });
});
