import { spawn } from "node:child_process";
import { archiveLimits, formatSize } from "../../render/archive.ts";

interface GitRun {
  cwd: string;
  env: NodeJS.ProcessEnv;
  input?: Uint8Array | string;
  signal?: AbortSignal;
  /** Stay with the terminal, so that `ssh` can ask the user. */
  interactive?: boolean;
}

const maxOutput = archiveLimits.maxBytes + 16 * 2 ** 20;

/** An environment in which Git reads no settings, credentials or proxies of this machine. */
export function isolatedEnvironment(home: string): NodeJS.ProcessEnv {
  return {
    PATH: process.env.PATH,
    HOME: home,
    LC_ALL: "C",
    GIT_CONFIG_NOSYSTEM: "1",
    GIT_CONFIG_GLOBAL: "/dev/null",
    GIT_TERMINAL_PROMPT: "0",
  };
}

/** Without the variables by which a Git hook points at its own repository. */
export function usersEnvironment(): NodeJS.ProcessEnv {
  const local = /^GIT_(DIR|WORK_TREE|INDEX_FILE|COMMON_DIR|OBJECT_DIRECTORY|ALTERNATE_OBJECT_DIRECTORIES|PREFIX)$/;
  return Object.fromEntries(Object.entries(process.env).filter(([name]) => !local.test(name)));
}

/** Runs `git` and gives its output. The signal ends its helpers and `ssh` too, which share its process group. */
export function runGit(args: string[], { cwd, env, input, signal, interactive }: GitRun): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    const child = spawn("git", args, { cwd, env, detached: !interactive });
    const output: Buffer[] = [];
    let size = 0;
    let complaints = "";
    let stoppedBy: unknown;

    const stop = (cause: unknown): void => {
      stoppedBy ??= cause;
      try {
        if (child.pid) process.kill(interactive ? child.pid : -child.pid, "SIGTERM");
      } catch {
        // It has ended by itself.
      }
      child.stdout.destroy();
      child.stderr.destroy();
    };
    const abort = (): void => stop(signal?.reason);
    signal?.addEventListener("abort", abort);

    child.stdin.on("error", () => {}).end(input);
    child.stdout.on("data", (chunk: Buffer) => {
      output.push(chunk);
      size += chunk.length;
      if (size > maxOutput)
        stop(new Error(`the repository is larger than the limit of ${formatSize(archiveLimits.maxBytes)}`));
    });
    child.stderr.on("data", (chunk: Buffer) => {
      complaints = (complaints + chunk).slice(-2000);
    });
    child.on("error", (error: NodeJS.ErrnoException) => {
      stoppedBy ??= error.code === "ENOENT" ? new Error("cannot run 'git': install Git and put it on PATH") : error;
    });
    child.on("close", (code) => {
      signal?.removeEventListener("abort", abort);
      if (stoppedBy || code !== 0) reject(stoppedBy ?? new Error(summary(complaints) || `git ${args[0]} failed`));
      else resolve(Buffer.concat(output));
    });
  });
}

/** Runs `git` in a folder of the user's, with their settings but no file system monitor. */
export function gitIn(folder: string, args: string[], { input, env }: Partial<GitRun> = {}): Promise<Buffer> {
  return runGit(["-c", "core.fsmonitor=false", ...args], {
    cwd: folder,
    env: { ...usersEnvironment(), ...env },
    input,
  });
}

const boilerplate =
  /^(hint:|@+$|Please make sure you have|and the repository exists|fatal: Could not read from remote)/;

function summary(complaints: string): string {
  return complaints
    .split(/[\r\n]+/)
    .filter((line) => line.trim() && !boilerplate.test(line))
    .map((line) =>
      line
        .replace(/^(fatal|error): /, "")
        .replace(/\/\/[^/\s]*@/g, "//")
        .trim(),
    )
    .join("; ");
}
