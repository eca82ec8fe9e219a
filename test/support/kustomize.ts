import { execFile } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { expect } from "vitest";
import { messageOf } from "../../src/api/errors.ts";
import { type BuildFlags, buildKustomization } from "../../src/cli/kustomize/build.ts";
import { printObjects } from "../../src/render/kustomize/kustomize.ts";
import { tool } from "./tools.ts";

export type Files = Record<string, string | Uint8Array>;

export interface Outcome {
  output?: string;
  error?: string;
}

export async function inFolder<T>(files: Files, work: (folder: string) => Promise<T>): Promise<T> {
  const folder = mkdtempSync(join(tmpdir(), "kedge-kustomize-"));
  try {
    for (const [path, content] of Object.entries(files)) {
      mkdirSync(dirname(join(folder, path)), { recursive: true });
      writeFileSync(join(folder, path), content);
    }
    return await work(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

export async function realBuild(target: string, flags: BuildFlags = {}, more: string[] = []): Promise<Outcome> {
  const args = ["build", target, ...more];
  if (flags.loadRestrictor) args.push("--load-restrictor", flags.loadRestrictor);
  if (flags.reorder) args.push("--reorder", flags.reorder);
  if (flags.enableHelm) args.push("--enable-helm", "--helm-command", await tool("helm"));
  if (flags.helmKubeVersion) args.push("--helm-kube-version", flags.helmKubeVersion);
  for (const version of flags.helmApiVersions ?? []) args.push("--helm-api-versions", version);
  const program = await tool("kustomize");
  return new Promise((resolve) => {
    execFile(program, args, { maxBuffer: 2 ** 28 }, (error, output, stderr) =>
      resolve(error ? { error: stderr } : { output }),
    );
  });
}

export function ownBuild(target: string, flags: BuildFlags = {}): Promise<Outcome> {
  return buildKustomization(target, flags).then(
    ({ objects }) => ({ output: printObjects(objects) }),
    (error) => ({ error: messageOf(error) }),
  );
}

/** Builds with both tools, and requires the same bytes from both, or a failure from both. Kedge goes first, as Kustomize leaves pulled charts behind. */
export function sameAsKustomize(files: Files, flags: BuildFlags = {}, path = "."): Promise<Outcome> {
  return inFolder(files, async (folder) => {
    const own = await ownBuild(join(folder, path), flags);
    const real = await realBuild(join(folder, path), flags);
    if (Boolean(own.error) !== Boolean(real.error)) throw new Error(`only one tool failed: ${own.error ?? real.error}`);
    expect(own.output).toBe(real.output);
    return own;
  });
}
