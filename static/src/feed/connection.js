// The websocket: a snapshot, then every event once and in order, across any number of reconnections.

import { Network } from "../model/network.js";

/** @import { Clock, LogEvent, Pulse, Snapshot, Traffic } from "../types.js" */

const RETRY_MS = [200, 500, 1000, 2000];
/** The server repeats its clock every five seconds. */
const SILENCE_MS = 12_000;

export class Connection {
  network = new Network();
  run = "";
  firstTick = 0;
  /** @type {"live" | "replay"} */ mode = "live";
  /** @type {"connecting" | "open" | "stale"} */ status = "connecting";
  /** @type {Clock} */ clock = { tick: 0, paused: false, stepping: false, speed: 1, failure: null, rerunning: false };
  /** @type {Traffic | null} */ traffic = null;
  /** The last tick whose messages the server knows. In a replay it grows while the run is made again. */
  trafficUntil = -1;
  #failures = 0;
  /** @type {(() => void)[]} */ #waiting = [];

  /** @param {{ changed: () => void, newRun: (first: boolean) => void, moreTraffic: () => void }} listener */
  constructor(listener) {
    this.listener = listener;
  }

  /** Resolves once the server has next been heard from. @returns {Promise<void>} */
  news() {
    return new Promise((resolve) => this.#waiting.push(resolve));
  }

  open() {
    const address = new URL("ws?clock=true", location.href);
    address.protocol = location.protocol === "https:" ? "wss:" : "ws:";
    if (this.run) {
      address.searchParams.set("run", this.run);
      address.searchParams.set("after", String(this.network.seq));
    }
    const socket = new WebSocket(address);
    const giveUp = () => {
      clearTimeout(watchdog);
      socket.onclose = socket.onmessage = null;
      socket.close();
      this.#retry();
    };
    let watchdog = setTimeout(giveUp, SILENCE_MS);
    socket.onclose = giveUp;
    socket.onmessage = ({ data }) => {
      clearTimeout(watchdog);
      watchdog = setTimeout(giveUp, SILENCE_MS);
      [this.status, this.#failures] = ["open", 0];
      if (!JSON.parse(data).every((/** @type {any} */ event) => this.#take(event))) giveUp();
      this.listener.changed();
      for (const resolve of this.#waiting.splice(0)) resolve();
    };
  }

  #retry() {
    this.status = "stale";
    setTimeout(() => this.open(), RETRY_MS[Math.min(this.#failures++, RETRY_MS.length - 1)]);
    this.listener.changed();
  }

  /** Returns false on a gap or a repeat. @param {LogEvent | Snapshot | Pulse} event */
  #take(event) {
    if (event.type === "snapshot") this.#restart(event);
    else if (event.type === "clock") this.#keepTime(event);
    else if (event.seq !== this.network.seq + 1) return false;
    else this.network.apply(event);
    return true;
  }

  /** @param {Pulse} pulse */
  #keepTime(pulse) {
    this.clock = pulse;
    // The same tick's traffic stays the same object, so that a heartbeat does not send it flying again.
    if (pulse.traffic?.tick !== this.traffic?.tick) this.traffic = pulse.traffic;
    this.trafficUntil = pulse.traffic_until ?? -1;
    if (this.mode === "replay") this.listener.moreTraffic();
  }

  /** @param {Snapshot} snapshot */
  #restart(snapshot) {
    const { run, mode, tick, paused, stepping, speed, failure, rerunning, lesson, exercise, branch, ahead } = snapshot;
    const previous = this.run;
    this.network = Network.from(snapshot);
    Object.assign(this, {
      run,
      mode,
      firstTick: snapshot.first_tick,
      traffic: null,
      clock: { tick, paused, stepping, speed, failure, rerunning, lesson, exercise, branch, ahead },
    });
    if (run !== previous) this.listener.newRun(previous === "");
  }
}
