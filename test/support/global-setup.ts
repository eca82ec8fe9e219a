import { execFile } from "node:child_process";
import { cpSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import type { TestProject } from "vitest/node";
import { installCrds } from "../../src/install/crds.ts";
import { KubeClient } from "../../src/kube/client.ts";
import { loadConnection } from "../../src/kube/kubeconfig.ts";
import { sandboxStatus } from "../../src/sandbox/control.ts";
import { startTestSandbox } from "./sandbox.ts";

declare module "vitest" {
  interface ProvidedContext {
    /** The path of the shared sandbox's kubeconfig. */
    kubeconfig: string;
    /** The folder of the bundled CLI, with bin/ beside it as in the package. */
    dist: string;
  }
}

const root = fileURLToPath(new URL("../..", import.meta.url));

function runningSandbox(dir: string) {
  const { is, kubeconfig } = sandboxStatus(dir);
  if (is !== "running")
    throw new Error(`KEDGE_TEST_SANDBOX: no sandbox runs there; run: kedge sandbox start --dir ${dir}`);
  return { kubeconfig, stop: async () => {} };
}

export default async function setup(project: TestProject) {
  // The bundle lies inside the project, where it finds the packages that are not bundled.
  const cache = join(root, "node_modules", ".cache");
  mkdirSync(cache, { recursive: true });
  const installed = mkdtempSync(join(cache, "kedge-test-"));
  const dist = join(installed, "dist");
  cpSync(join(root, "bin"), join(installed, "bin"), { recursive: true });
  writeFileSync(join(installed, "package.json"), '{"type": "module"}');
  const dir = mkdtempSync(join(tmpdir(), "kedge-test-"));
  let sandbox: { kubeconfig: string; stop(): Promise<void> } | undefined;
  const teardown = async () => {
    await sandbox?.stop();
    for (const folder of [installed, dir]) rmSync(folder, { recursive: true, force: true });
  };

  try {
    await promisify(execFile)(process.execPath, [join(root, "scripts", "build.js"), dist]);
    const reused = process.env.KEDGE_TEST_SANDBOX;
    sandbox = reused ? runningSandbox(reused) : await startTestSandbox({ dir });
    const client = KubeClient.connect(loadConnection({ kubeconfig: sandbox.kubeconfig }));
    await installCrds(client, { keepExisting: true }).finally(() => client.close());
  } catch (error) {
    await teardown();
    throw error;
  }
  project.provide("kubeconfig", sandbox.kubeconfig);
  project.provide("dist", dist);
  return teardown;
}
