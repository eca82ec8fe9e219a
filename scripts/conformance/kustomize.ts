import { execFile } from "node:child_process";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { messageOf } from "../../src/api/errors.ts";
import { buildKustomization } from "../../src/cli/kustomize/build.ts";
import { findKustomization, printObjects } from "../../src/render/kustomize/kustomize.ts";
import { diskTree } from "../../src/sources/disk-tree.ts";

interface Outcome {
  output?: string;
  error?: string;
}

/** Every folder with a kustomization, at or under `dir`. */
export function findKustomizations(dir: string): string[] {
  const below = readdirSync(dir, { withFileTypes: true })
    .filter((entry) => entry.isDirectory() && !entry.name.startsWith(".") && entry.name !== "node_modules")
    .flatMap(({ name }) => findKustomizations(join(dir, name)));
  return findKustomization(diskTree(dir), "") ? [dir, ...below] : below;
}

export async function renderKustomization(folder: string): Promise<string> {
  return printObjects((await buildKustomization(folder)).objects);
}

function runKustomize(folder: string, kustomize: string): Promise<Outcome> {
  return new Promise((done, fail) => {
    execFile(kustomize, ["build", folder], { maxBuffer: 2 ** 28 }, (error, output, stderr) => {
      if (error && typeof error.code !== "number") fail(error);
      else done(error ? { error: stderr.trim() } : { output });
    });
  });
}

export async function compareKustomize(
  folder: string,
  kustomize: string,
): Promise<{ verdict: "same" | "both fail" | "different"; detail?: string }> {
  const [expected, actual] = await Promise.all([
    runKustomize(folder, kustomize),
    renderKustomization(folder).then(
      (output): Outcome => ({ output }),
      (error): Outcome => ({ error: messageOf(error) }),
    ),
  ]);
  if (expected.output === actual.output) return { verdict: actual.error ? "both fail" : "same", detail: actual.error };
  if (actual.output === undefined) return { verdict: "different", detail: `only kedge fails: ${actual.error}` };
  if (expected.output === undefined) return { verdict: "different", detail: `only kustomize fails: ${expected.error}` };
  const [wanted, got] = [expected.output.split("\n"), actual.output.split("\n")];
  const at = [...wanted, undefined].findIndex((line, index) => line !== got[index]);
  const detail = `line ${at + 1}: kustomize has ${JSON.stringify(wanted[at])}, kedge has ${JSON.stringify(got[at])}`;
  return { verdict: "different", detail };
}
