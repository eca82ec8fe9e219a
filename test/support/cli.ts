import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { inject } from "vitest";
import { tool } from "./tools.ts";

interface RunOptions {
  env?: Record<string, string>;
  input?: string;
  cwd?: string;
}

/** A running program, with KUBECONFIG set to the suite's sandbox. `stdout` and `stderr` grow as it prints. */
function start(program: string, args: string[], { env, input = "", cwd }: RunOptions) {
  const child = spawn(program, args, { cwd, env: { ...process.env, KUBECONFIG: inject("kubeconfig"), ...env } });
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"] as const) {
    child[name].setEncoding("utf8").on("data", (text) => {
      output[name] += text;
    });
  }
  child.stdin.on("error", () => {}).end(input);
  const ended = once(child, "close").then(([code]) => ({ code, ...output }));
  const stop = (signal: NodeJS.Signals = "SIGTERM") => {
    child.kill(signal);
    return ended;
  };
  return Object.assign(output, { ended, stop });
}

/** Starts the bundled `kedge` command and leaves it running. */
export function startCli(args: string[], options: RunOptions = {}) {
  return start(process.execPath, [join(inject("dist"), "../bin/kedge.js"), ...args], options);
}

/** Runs the bundled `kedge` command to its end, and gives `{code, stdout, stderr}`. */
export function runCli(args: string[], options: RunOptions = {}) {
  return startCli(args, options).ended;
}

export async function runKubectl(args: string[], options: RunOptions = {}) {
  return start(await tool("kubectl"), args, options).ended;
}
