import { fork } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import type { Command } from "commander";
import { messageOf } from "../../api/errors.ts";
import { ensureBinaries } from "../../sandbox/binaries.ts";
import { resetSandbox, sandboxStatus, settledStatus, stopSandbox } from "../../sandbox/control.ts";
import { Sandbox } from "../../sandbox/sandbox.ts";
import { interruption } from "../interrupt.ts";
import { say, Table } from "../terminal.ts";

interface Options {
  dir?: string;
  webhooks?: boolean;
  fsync?: boolean;
  foreground?: boolean;
}

const examples = `
Examples:
  kedge sandbox start --dir /tmp/demo
  kubectl --kubeconfig /tmp/demo/kubeconfig get nodes
  kedge sandbox stop --dir /tmp/demo

Pods are simulated: no container runs. See docs/sandbox.md.`;

export function define(command: Command): void {
  command
    .description("Run a real Kubernetes control plane on this machine, without Docker")
    .addHelpText("after", examples);
  const subcommand = (name: string, description: string): Command =>
    command
      .command(name)
      .description(description)
      .option(
        "--dir <folder>",
        "where its data and kubeconfig are kept (default: $KEDGE_SANDBOX_DIR, or ~/.local/state/kedge/sandbox)",
      )
      .addHelpText("after", examples);

  subcommand("start", "Start it in the background, with the data that it last had")
    .option("--webhooks", "call admission webhooks; only those given by URL can answer")
    .option("--no-fsync", "write faster, and risk the data if the machine crashes")
    .option("--foreground", "stay in this process until it is interrupted")
    .action((options: Options) => (options.foreground ? serve(options) : start(options)));
  subcommand("stop", "Stop it and keep its data").action(async ({ dir }: Options) => {
    say((await stopSandbox(dir)) ? "The sandbox has stopped." : "The sandbox is not running.");
  });
  subcommand("status", "Say whether it runs; exits 1 if it does not").action(status);
  subcommand("reset", "Stop it and delete its data").action(async ({ dir }: Options) => {
    await resetSandbox(dir);
    say("The sandbox is stopped and empty.");
  });
}

function announce(kubeconfig: string): void {
  const word = /^[\w./-]+$/.test(kubeconfig) ? kubeconfig : `'${kubeconfig.replaceAll("'", "'\\''")}'`;
  say("The sandbox is running. Its pods are simulated. To use it:");
  process.stdout.write(`export KUBECONFIG=${word}\n`);
}

async function start({ dir, webhooks, fsync }: Options): Promise<void> {
  const before = await settledStatus(dir);
  if (before.is === "running") {
    if (webhooks && !before.webhooks) throw new Error("the sandbox is running without --webhooks; stop it first");
    return announce(before.kubeconfig);
  }
  await ensureBinaries(say);
  say("starting etcd, kube-apiserver and kube-controller-manager");
  const flags = [`--dir=${before.dir}`, ...(webhooks ? ["--webhooks"] : []), ...(fsync ? [] : ["--no-fsync"])];
  const owner = fork(process.argv[1] as string, ["sandbox", "start", "--foreground", ...flags], {
    detached: true,
    stdio: ["ignore", "ignore", "ignore", "ipc"],
  });
  const ended = once(owner, "disconnect").then(() => ["the sandbox's process ended while it was starting"]);
  const [problem] = await Promise.race([once(owner, "message"), ended]);
  if (owner.connected) owner.disconnect();
  owner.unref();
  // Of two starts at once, one loses the lock and finds the other's sandbox.
  if (problem && (await settledStatus(dir)).is !== "running") throw new Error(problem);
  announce(before.kubeconfig);
}

/** Runs the sandbox, and tells a parent that waits in `start` how the start went: by an error's text, or none. */
async function serve({ dir, webhooks, fsync }: Options): Promise<void> {
  const tellParent = (problem: string): unknown => process.connected && process.send?.(problem, () => {});
  const signal = interruption();
  const options = { dir, webhooks, noFsync: !fsync, progress: say, signal };
  const sandbox = await Sandbox.start(options).catch((error: unknown) => {
    tellParent(messageOf(error));
    throw error;
  });
  tellParent("");
  announce(sandbox.kubeconfig);

  // Once its folder is deleted, `stop` could no longer find this process.
  while (!signal.aborted && existsSync(sandbox.dataFolder)) await sleep(2000, undefined, { signal }).catch(() => {});
  await sandbox.stop();
}

function status({ dir }: Options): void {
  const found = sandboxStatus(dir);
  const rows = [
    ["status", found.is === "absent" ? "stopped (no data)" : found.is],
    ["folder", found.dir],
  ];
  if (found.is === "running") {
    rows.push(["kubeconfig", found.kubeconfig], ["server", found.server], ["webhooks", found.webhooks ? "on" : "off"]);
    for (const [name, pid] of [["kedge", found.pid], ...found.pids]) rows.push([String(name), `pid ${pid}`]);
  } else process.exitCode = 1;
  new Table().print(rows.map(([name, value = ""]) => [`${name}:`, value]));
}
