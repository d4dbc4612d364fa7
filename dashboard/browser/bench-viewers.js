// What viewers cost a run: the classroom preset alone, and with sixty viewers that read and five that do not.

import assert from "node:assert/strict";
import { once } from "node:events";
import { setTimeout as pause } from "node:timers/promises";
import WebSocket from "ws";
import { Served } from "./testnet.js";

const [READING, STALLED] = [60, 5];
const CASES = [
  { speed: "1", rounds: 2, repeats: 1 },
  { speed: "max", rounds: 10, repeats: 3 },
];

/** A viewer that asks for what the page asks for. Frames are kept unread, to leave the cores to the run. */
async function connect(testnet) {
  const socket = new WebSocket(`${testnet.url.replace("http", "ws")}ws?after=0&clock=true`, {
    skipUTF8Validation: true,
  });
  const viewer = { socket, frames: [], finished: false };
  socket.on("message", (frame) => {
    viewer.frames.push(frame);
    viewer.finished ||= frame.includes('"type":"finished"');
  });
  await once(socket, "open");
  return viewer;
}

/** Fails unless the viewer comes to hold every event once, in order. */
async function checkComplete(viewer, last) {
  viewer.socket.resume();
  while (!viewer.finished) await pause(20);
  const numbers = viewer.frames.flatMap((frame) => JSON.parse(frame).flatMap(({ seq }) => seq ?? []));
  assert.deepEqual(
    numbers,
    Array.from({ length: last }, (_, index) => index + 1),
  );
  viewer.socket.close();
}

async function secondsFor({ speed, rounds }, watched) {
  const testnet = await Served.up("classroom", "--speed", speed, "--rounds", String(rounds));
  try {
    const viewers = await Promise.all(Array.from({ length: watched ? READING + STALLED : 0 }, () => connect(testnet)));
    viewers.slice(READING).forEach(({ socket }) => socket.pause());
    const began = performance.now();
    await testnet.command({ type: "resume" });
    const { seq } = await testnet.until(({ finished }) => finished);
    const seconds = (performance.now() - began) / 1000;
    for (const viewer of viewers) await checkComplete(viewer, seq);
    return seconds;
  } finally {
    await testnet.stop();
  }
}

const rows = [];
for (const { repeats, ...setting } of CASES) {
  let [alone, watched] = [Infinity, Infinity];
  for (let repeat = 0; repeat < repeats; repeat++) {
    alone = Math.min(alone, await secondsFor(setting, false));
    watched = Math.min(watched, await secondsFor(setting, true));
  }
  const rounded = (value) => Number(value.toFixed(2));
  rows.push({ ...setting, "alone s": rounded(alone), "watched s": rounded(watched), ratio: rounded(watched / alone) });
}
console.table(rows);
console.log(`All ${READING + STALLED} viewers got every event, the stalled ones once they read again.`);
