import { setTimeout as sleep } from "node:timers/promises";
import { percentile } from "../percentile.ts";
import { printTable } from "../table.ts";
import type { Engine } from "./engines.ts";
import { servicesOf, timeRepair } from "./repair.ts";
import { onStage, type Stage } from "./stage.ts";
import { residentMemory } from "./usage.ts";
import type { Fleet } from "./workloads.ts";

const round = 15_000;
const editsPerRound = 20;

/** Upgrades every app and edits some by hand, round after round, and prints the resident memory of each fifth of the time. */
export function benchSoak(kedge: Engine, minutes: number, create: (stage: Stage) => Promise<Fleet[]>): Promise<void> {
  return onStage(kedge, async (stage) => {
    const fleets = await create(stage);
    for (const fleet of fleets) await fleet.install();
    const services = await servicesOf(stage);
    const samples: number[] = [];
    const sampling = setInterval(() => samples.push(residentMemory(stage.pids)), 1000);
    let rounds = 0;
    for (const end = Date.now() + minutes * 60_000; Date.now() < end; rounds++) {
      const next = sleep(round);
      for (const fleet of fleets) await fleet.upgrade(`${101 + rounds}m`);
      for (let edit = 0; edit < editsPerRound; edit++) {
        const service = services[(rounds * editsPerRound + edit) % services.length];
        if (service) await timeRepair(stage, service);
      }
      await next;
    }
    clearInterval(sampling);

    const rows = [0, 1, 2, 3, 4].map((part) => {
      const slice = samples.slice((part * samples.length) / 5, ((part + 1) * samples.length) / 5);
      return [
        `${(part * minutes) / 5}-${((part + 1) * minutes) / 5}`,
        ...[0.5, 1].map((share) => `${percentile(slice, share).toFixed(0)} MiB`),
      ];
    });
    const apps = fleets.map(({ kind, objects }) => `${objects.length} ${kind}s`).join(" and ");
    printTable(`A soak of ${apps}: ${rounds} upgrades of each, ${rounds * editsPerRound} repairs`, [
      ["Minutes", "Median", "Most"],
      ...rows,
    ]);
  });
}
