// The page as a teacher uses it, against the real binary.

import assert from "node:assert/strict";
import { readFile } from "node:fs/promises";
import { describe, it } from "node:test";
import { SMALL, button, fault, leaderOf, onPage, shows, showsTick, startTestnet } from "./support.js";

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
      await shows(page, ".story", /No certificate by the deadline, tick \d+/);

      await button(page, `Node ${leaders[0]}`).last().click();
      await button(page, "Restart").click();
      await shows(page, ".history", "Restarted");
    });
  });

  it("tells an equivocation step by step", async (test) => {
    const testnet = await startTestnet(test, SMALL);
    const { leaders, partial_sets } = await testnet.step("round", "phase", "phase");
    await onPage(testnet.url, async (page) => {
      await leaderOf(page, 1).click({ button: "right" });
      await page.getByRole("menuitem", { name: "Equivocate" }).click();
      await testnet.until(({ faults }) => faults[leaders[1]]);

      await page.keyboard.press("PageDown");
      await shows(page, ".story", `Node ${leaders[1]} signed two different proposals`);
      assert.equal(await page.locator(".steps .done").count(), 1);

      await page.keyboard.press("n");
      await shows(page, ".story", `Node ${partial_sets[1][0]} takes over after`);
      const digests = await page.locator(".story code").allTextContents();
      assert.equal(new Set(digests).size, 2);
      const story = await page.locator(".story").innerText();
      assert.match(story, new RegExp(`Partial member ${partial_sets[1][0]} charges it with equivocation`));
      assert.match(story, /\d+ of \d+ for eviction; \d+ needed/);
      assert.match(story, /\d of 5 signed; 3 needed/);

      await page.keyboard.press("r");
      await shows(page, ".story", /\d\.\d\d → \d\.\d\d/);
      await button(page, "See the messages").click();
      for (const kind of ["propose", "echo", "accuse", "back", "impeach", "new"]) {
        await page.locator(`.diagram [data-kind=${kind}]`).first().waitFor();
      }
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

      await button(page, /^Committee 0 led by/).click();
      await page.locator(".matrix").waitFor();
      await button(page, "Messages").click();
      await shows(page, "dialog", "A recorded run keeps no single messages");
    });
  });
});

describe("one click deeper", () => {
  it("shows a liar's votes and score", async (test) => {
    const testnet = await startTestnet(test, SMALL + fault(1, "lie", "member:0"));
    const { faults } = await testnet.step("phase", "phase", "phase", "phase", "phase");
    await onPage(testnet.url, async (page) => {
      await button(page, /^Committee 0 led by/).click();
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

  it("downloads what was done, and starts another preset", async (test) => {
    const testnet = await startTestnet(test, SMALL);
    await testnet.command({ type: "fault", kind: "lazy", target: "node:3" });
    await testnet.step("round");
    await onPage(testnet.url, async (page) => {
      const downloading = page.waitForEvent("download");
      await page.getByRole("link", { name: "Download this run as a scenario" }).click();
      assert.match(await readFile(await (await downloading).path(), "utf8"), /\[\[command\]\][^]*kind = "lazy"/);

      await button(page, "Small").click();
      await button(page, "Start crash").click();
      await shows(page, "#round h2", "Round 1");
      await shows(page, "h1", (await testnet.state()).name);
      assert.notEqual(await page.locator("h1").textContent(), "Small");
    });
  });
});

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
    await onPage(testnet.lines.find((line) => line.startsWith("presenter: ")).split(" ")[1], async (page) => {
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
