import { describe, groupOf } from "../../api/object.ts";
import { bufferOf } from "../../gocompat/bytes.ts";
import type { Chart } from "../../render/helm/chart.ts";
import type { ChartHandle } from "../sources/charts.ts";
import type { Entry, Files } from "../sources/files.ts";
import { builtInGroups } from "../walk/built-in.ts";
import { toText, type Unit, type Units } from "../walk/unit.ts";
import type { Scope, Walked, Walker } from "../walk/walk.ts";
import { changedPaths, leafStamp, sparesLeaves } from "./leaves.ts";

/** What to look for in charts' templates, since the owners that they declare may be reached by a change elsewhere. */
export const ownerMark = ".toolkit.fluxcd.io/v";

function marksOwners([path, entry]: [string, Entry]): boolean {
  return path.includes("templates/") && entry.includes(ownerMark);
}

const owning = new Map<string, boolean>();

function mayDeclareOwners({ key, folder }: ChartHandle): boolean {
  const answer = owning.get(key) ?? Boolean(folder?.files.below(folder.path).some(marksOwners));
  owning.set(key, answer);
  return answer;
}

function mayDefine(chart: Chart, groups: string[]): boolean {
  const defines = (text: Buffer) =>
    text.includes("CustomResourceDefinition") && groups.some((group) => group === "*" || text.includes(group));
  return (
    [...chart.templates, ...chart.files].some(({ data }) => defines(bufferOf(data))) ||
    chart.dependencies.some((each) => mayDefine(each, groups))
  );
}

function servedKinds({ side }: Walked): string {
  return toText([...side.index.apiVersions()].sort());
}

/** The groups of custom resources that these releases looked for among the capabilities; `*` is any. */
function askedGroups(names: string[], ...sides: Walked[]): string[] {
  const asked = names.flatMap((name) => sides.flatMap(({ units }) => [...(units.get(name)?.asked ?? [])]));
  const groups = new Set(asked.map((each) => (each === "*" ? each : groupOf(each))));
  return [...groups].filter((group) => group === "*" || (group.includes(".") && !builtInGroups.has(group)));
}

/** The owners whose inputs differ, of those that have a key. */
function differing(base: Walked, head: Walked): string[] {
  const names = new Set([...base.units.keys(), ...head.units.keys()]);
  return [...names].filter((name) => base.units.get(name)?.key !== head.units.get(name)?.key);
}

/** Whether any release may have a part in the change. */
function reachesAll(base: Walked, head: Walked, changed: string[]): boolean {
  // A missing ConfigMap, Secret or source may be one that a chart makes.
  const lacksInputs = (name: string) => [base, head].some(({ jobs }) => jobs.get(name)?.warnings.length);
  const isBroken = [...head.units.values()].some(({ error }) => error?.includes("is not in the repository"));
  return isBroken || changed.some(lacksInputs) || servedKinds(base) !== servedKinds(head);
}

/** The releases that may declare owners, or the CRDs that changed releases ask about. */
async function involved(base: Walked, head: Walked, groups: string[]): Promise<string[]> {
  const names = [...base.jobs, ...head.jobs].filter(([, { chart }]) => mayDeclareOwners(chart)).map(([name]) => name);
  for (const [name, job] of groups.length > 0 ? head.jobs : []) {
    const chart = await job.chart.load().catch(() => undefined);
    if (chart && mayDefine(chart, groups)) names.push(name);
  }
  return names;
}

/** The owners that the differences so far reach. A local change has no bearing on owners that it does not touch. */
async function reachOf(base: Walked, head: Walked): Promise<{ reached: string[]; isLocal: boolean }> {
  const changed = differing(base, head);
  const groups = askedGroups(changed, base, head);
  const isWide = reachesAll(base, head, changed);
  const others = isWide ? [...base.jobs.keys(), ...head.jobs.keys()] : await involved(base, head, groups);
  return { reached: [...changed, ...others], isLocal: !isWide && groups.length === 0 };
}

interface ReachOptions {
  /** Renders every owner. */
  all?: boolean;
  /** A search for `ownerMark` that runs beside the first walks. */
  search?: Promise<void>;
}

/** Walks both sides, and renders only the owners that the change can reach. */
export async function walkBoth(
  walker: Walker,
  base: Files,
  head: Files,
  { all = false, search }: ReachOptions = {},
): Promise<[Units, Units]> {
  if (all) return [(await walker.walk(base)).units, (await walker.walk(head)).units];
  const names = new Set<string>();
  const paths = changedPaths(base, head);
  let skipsLeaves = true;
  const scope: Scope = {
    wants: ({ release }) => names.has(describe(release)),
    skip: (owner, files) =>
      skipsLeaves && !names.has(describe(owner)) ? leafStamp(files, owner.spec, paths) : undefined,
  };
  const walk = async () => [await walker.walk(base, scope), await walker.walk(head, scope)] as const;
  let [before, after] = await walk();
  await search;
  // A leaf's release may be of any of the repository's charts.
  skipsLeaves &&= ![...head.entries].some(marksOwners);
  const isAwaited = (unit: Unit) => unit.isSkipped && (names.has(unit.name) || (isBuild(unit) && !skipsLeaves));
  for (;;) {
    const { reached, isLocal } = await reachOf(before, after);
    for (const name of reached) names.add(name);
    skipsLeaves &&= isLocal && sparesLeaves(before, after, paths);

    const awaited = [...before.units.values(), ...after.units.values()].filter(isAwaited);
    if (awaited.length === 0) return [before.units, after.units];
    [before, after] = awaited.some(isBuild)
      ? await walk()
      : [await walker.widen(before, scope), await walker.widen(after, scope)];
  }
}

function isBuild({ owner }: Unit): boolean {
  return owner.object.kind === "Kustomization";
}
