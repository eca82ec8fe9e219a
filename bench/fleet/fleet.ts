import { setTimeout as sleep } from "node:timers/promises";
import { dig, refOf } from "../../src/api/object.ts";
import { concurrently } from "../../src/apply/concurrently.ts";
import { percentile } from "../percentile.ts";
import { printTable } from "../table.ts";
import type { Engine } from "./engines.ts";
import { servicesOf, timeRepair } from "./repair.ts";
import { type Measurement, onStage, type Stage } from "./stage.ts";
import { total } from "./usage.ts";
import { checkDeployments, type Fleet, floor, requestReconcile } from "./workloads.ts";

export interface FleetOptions {
  title: string;
  count: number;
  create(stage: Stage, count: number): Promise<Fleet>;
  kedge: Engine;
  flux?: Engine;
  /** Which of install, upgrade, unchanged, repair and idle to run. The first always runs. */
  steps: string[];
  /** Prints each step's requests by verb and resource. */
  verbose?: boolean;
}

const idleInterval = 20;
/** The control plane renews leases and watches on its own. These are the requests that an app could cause. */
const aboutApps =
  /^(?!WATCH)\S+ (kustomizations|helm|deployments|services|serviceaccounts|ingresses|secrets|configmaps|events)/;

async function runSteps(stage: Stage, engine: Engine, { create, count, steps, kedge }: FleetOptions) {
  const fleet = await create(stage, count);
  const measured = new Map<string, Measurement>();
  const notes: string[] = [];
  measured.set("install", await stage.measure(fleet.install));
  await checkDeployments(stage, count, "100m");
  if (steps.includes("upgrade")) {
    measured.set("upgrade", await stage.measure(() => fleet.upgrade("200m")));
    await checkDeployments(stage, count, "200m");
  }
  if (steps.includes("unchanged")) {
    const requestAll = async () => {
      await concurrently(fleet.objects, (object) => requestReconcile(stage, object, "again"));
      await stage.allReady(fleet.kind, count, (object) => dig(object, "status", "lastHandledReconcileAt") === "again");
    };
    measured.set("unchanged", await stage.measure(requestAll));
  }
  // Flux repairs at its interval, which is an hour here, and its idle interval is the "unchanged" step.
  if (engine !== kedge) return { measured, notes };

  if (steps.includes("repair")) {
    const times: number[] = [];
    for (const service of (await servicesOf(stage)).slice(0, 300)) times.push(await timeRepair(stage, service));
    const [median, worst] = [0.5, 0.99].map((share) => percentile(times, share).toFixed(0));
    notes.push(`Time to repair, over ${times.length} edits: median ${median} ms, 99th percentile ${worst} ms`);
  }
  if (steps.includes("idle")) {
    const patch = { spec: { interval: `${idleInterval}s` } };
    await stage.measure(async () => {
      await concurrently(fleet.objects, (object) => stage.client.patch(refOf(object), "merge", patch));
      await stage.allReady(fleet.kind, count, (object) => dig(object, "spec", "interval") === patch.spec.interval);
    });
    const { requests, cpu } = await stage.measure(() => sleep(idleInterval * 1100));
    const caused = requests.filter(([key]) => aboutApps.test(key));
    notes.push(
      `An idle ${idleInterval} s interval: ${total(caused)} requests about apps ${caused.join(" ")}(${total(requests)} in all), ${cpu.toFixed(1)} s of CPU`,
    );
  }
  return { measured, notes };
}

function cells({ wall, cpu, controlPlaneCpu, memory, requests }: Measurement): string[] {
  return [
    `${wall.toFixed(1)} s`,
    `${cpu.toFixed(1)} s`,
    `${memory.toFixed(0)} MiB`,
    String(total(requests)),
    `${controlPlaneCpu.toFixed(1)} s`,
  ];
}

function ratios(peer: Measurement, own: Measurement): string[] {
  const values = ({ wall, cpu, memory, requests, controlPlaneCpu }: Measurement) => [
    wall,
    cpu,
    memory,
    total(requests),
    controlPlaneCpu,
  ];
  return values(peer).map((value, index) => `${(value / (values(own)[index] ?? 1)).toFixed(1)}x`);
}

/** Runs one workload with the floor, Kedge and Flux, each on a fresh sandbox, and prints them side by side. */
export async function benchFleet(options: FleetOptions): Promise<void> {
  const { title, count, kedge, flux, verbose } = options;
  const least = await onStage(undefined, (stage) => stage.measure(() => floor(stage, count)));
  const own = await onStage(kedge, (stage) => runSteps(stage, kedge, options));
  const peer = flux && (await onStage(flux, (stage) => runSteps(stage, flux, options)));

  const rows = [
    ["", "Wall", "Controller CPU", "Peak memory", "Requests", "Control plane CPU"],
    ["floor", ...cells(least)],
  ];
  for (const [step, measurement] of own.measured) {
    const theirs = peer?.measured.get(step);
    rows.push([`${step}: Kedge`, ...cells(measurement)]);
    if (theirs)
      rows.push([`${step}: Flux`, ...cells(theirs)], [`${step}: Flux / Kedge`, ...ratios(theirs, measurement)]);
    if (verbose)
      own.notes.push(
        `${step}: ${measurement.requests
          .filter(([, n]) => n >= count / 20)
          .map(([key, n]) => `${n} ${key}`)
          .join(", ")}`,
      );
  }
  printTable(`${count} ${title}`, rows);
  console.log(
    `Kedge's install took ${((own.measured.get("install")?.wall ?? 0) / least.wall).toFixed(1)} times the floor`,
  );
  for (const note of own.notes) console.log(note);
}
