import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { type FluxKind, fluxKinds } from "../../src/api/kinds.ts";
import { conditionOf, type KubeObject } from "../../src/api/object.ts";
import { installCrds } from "../../src/install/crds.ts";
import { KubeClient } from "../../src/kube/client.ts";
import { loadConnection } from "../../src/kube/kubeconfig.ts";
import { Store } from "../../src/kube/store.ts";
import { sandboxStatus } from "../../src/sandbox/control.ts";
import { startTestSandbox } from "../../test/support/sandbox.ts";
import type { Engine } from "./engines.ts";
import { countsSince, cpuSeconds, requestCounts, watchPeakMemory } from "./usage.ts";

export const namespace = "apps";

export interface Measurement {
  wall: number;
  cpu: number;
  /** Of etcd, the API server and the controller manager. */
  controlPlaneCpu: number;
  memory: number;
  requests: [string, number][];
}

/** A fresh sandbox with an engine running on it. */
export interface Stage {
  client: KubeClient;
  pids: number[];
  /** Ends with the stage. */
  signal: AbortSignal;
  measure(work: () => Promise<unknown>): Promise<Measurement>;
  /** Waits until `count` objects of the kind are Ready at their present generation and pass `test`. */
  allReady(kind: FluxKind, count: number, test?: (object: KubeObject) => boolean): Promise<void>;
}

export function fluxObject(kind: FluxKind, name: string, spec: object): KubeObject {
  return { apiVersion: fluxKinds[kind].apiVersion, kind, metadata: { namespace, name }, spec };
}

export async function onStage<R>(engine: Engine | undefined, play: (stage: Stage) => Promise<R>): Promise<R> {
  const dir = mkdtempSync(join(tmpdir(), "kedge-bench-"));
  const sandbox = await startTestSandbox({ dir: join(dir, "sandbox") });
  const client = KubeClient.connect(loadConnection({ kubeconfig: sandbox.kubeconfig }));
  const over = new AbortController();
  try {
    await installCrds(client);
    for (const name of [namespace, "flux-system"])
      await client.create({ apiVersion: "v1", kind: "Namespace", metadata: { name } });
    const children = (await engine?.start(sandbox.kubeconfig, dir)) ?? [];
    const status = sandboxStatus(join(dir, "sandbox"));
    const controlPlane = status.is === "running" ? [...status.pids.values()] : [];
    const exits = children.map((child) => once(child, "exit"));
    try {
      const pids = children.map(({ pid }) => pid ?? 0);
      return await play(await stageOf(client, pids, controlPlane, over.signal));
    } finally {
      for (const child of children) child.kill();
      await Promise.all(exits);
    }
  } finally {
    over.abort();
    client.close();
    await sandbox.stop();
    rmSync(dir, { recursive: true, force: true });
  }
}

async function stageOf(
  client: KubeClient,
  pids: number[],
  controlPlane: number[],
  signal: AbortSignal,
): Promise<Stage> {
  const peakMemory = watchPeakMemory(pids, signal);
  const stores = new Map<FluxKind, Store>();

  /** Waits until the control plane has caught up, so that one step's leftovers are not charged to the next. */
  async function calm(): Promise<void> {
    for (let look = 0; look < 60; look++) {
      const before = cpuSeconds([...pids, ...controlPlane]);
      await sleep(500);
      if (cpuSeconds([...pids, ...controlPlane]) - before < 0.1) return;
    }
  }
  await calm();

  return {
    client,
    pids,
    signal,
    async measure(work) {
      const before = await requestCounts(client);
      const [cpu, controlPlaneCpu, start] = [cpuSeconds(pids), cpuSeconds(controlPlane), performance.now()];
      await work();
      const wall = (performance.now() - start) / 1000;
      await calm();
      return {
        wall,
        cpu: cpuSeconds(pids) - cpu,
        controlPlaneCpu: cpuSeconds(controlPlane) - controlPlaneCpu,
        memory: peakMemory(),
        requests: countsSince(before, await requestCounts(client)),
      };
    },
    async allReady(kind, count, test = () => true) {
      const store = stores.get(kind) ?? new Store(client, fluxKinds[kind], { namespace });
      stores.set(kind, store);
      const isReady = (object: KubeObject) => {
        const ready = conditionOf(object, "Ready");
        return ready?.status === "True" && ready.observedGeneration === object.metadata.generation && test(object);
      };
      for (
        const deadline = Date.now() + 1_800_000;
        [...store.values()].filter(isReady).length < count;
        await sleep(25)
      ) {
        const late = Date.now() > deadline && [...store.values()].find((object) => !isReady(object));
        if (late) throw new Error(`${kind}/${late.metadata.name} is not Ready: ${conditionOf(late, "Ready")?.message}`);
      }
    },
  };
}
