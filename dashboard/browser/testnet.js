// Runs the real binary for tests and benchmarks.

import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { createInterface } from "node:readline";
import { setTimeout as pause } from "node:timers/promises";

const BINARY = resolve(process.env.CYCLEDGER ?? "target/debug/cycledger");
const PATIENCE_MS = 120_000;

/** A dashboard served by `up` or `replay`, in a folder of its own. */
export class Served {
  /** `cycledger up --paused` on a scenario's text, or on a preset's name. */
  static up(scenario, ...flags) {
    const folder = mkdtempSync(join(tmpdir(), "cycledger-page-"));
    const isPreset = !scenario.includes("=");
    if (!isPreset) writeFileSync(join(folder, "scenario.toml"), scenario);
    return new Served(folder).#start([
      "up",
      isPreset ? scenario : "scenario.toml",
      "--paused",
      "--out",
      "run",
      ...flags,
    ]);
  }

  constructor(folder) {
    this.folder = folder;
  }

  /** Stops the testnet, and serves its record instead. */
  async replay() {
    await this.#halt();
    return this.#start(["replay", "run"]);
  }

  async #start(args) {
    const listen = args.includes("--listen") ? [] : ["--listen", "127.0.0.1:0"];
    this.process = spawn(BINARY, [...args, ...listen], {
      cwd: this.folder,
      env: { ...process.env, TMPDIR: this.folder },
    });
    this.exited = once(this.process, "close");
    let complaints = "";
    this.process.stderr.on("data", (text) => (complaints += text));
    this.lines = [];
    const lines = createInterface(this.process.stdout).on("line", (line) => this.lines.push(line));
    await Promise.race([once(lines, "line"), this.exited]);
    this.url = this.lines[0]?.replace("dashboard: ", "");
    if (!this.url) throw new Error(`cycledger ${args.join(" ")} did not start:\n${complaints}`);
    return this;
  }

  async #halt() {
    this.process.kill("SIGINT");
    await this.exited;
  }

  async stop() {
    await this.#halt();
    rmSync(this.folder, { recursive: true, force: true });
  }

  /** The link with the token, which is printed after the first. */
  async presenterLink() {
    const line = () => this.lines.find((printed) => printed.startsWith("presenter: "));
    await this.until(line);
    return line().split(" ")[1];
  }

  /** What another command prints in the same folder. */
  beside(...args) {
    return execFileSync(BINARY, args, { cwd: this.folder, encoding: "utf8", stdio: "pipe" });
  }

  async state() {
    return (await fetch(`${this.url}api/state`)).json();
  }

  async command(command) {
    const response = await fetch(`${this.url}api/commands`, { method: "POST", body: JSON.stringify(command) });
    if (!response.ok) throw new Error(await response.text());
  }

  /** The first state that satisfies `wanted`. */
  async until(wanted) {
    for (const deadline = Date.now() + PATIENCE_MS; Date.now() < deadline; await pause(20)) {
      const state = await this.state();
      if (wanted(state)) return state;
    }
    throw new Error(`the testnet never came to ${wanted}`);
  }

  /** Steps by each stride in turn, and returns the state after the last. */
  async step(...strides) {
    let state;
    for (const to of strides) {
      await this.command({ type: "step", to });
      state = await this.until(({ stepping }) => !stepping);
    }
    return state;
  }
}
