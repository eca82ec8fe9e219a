import { messageOf } from "../../api/errors.ts";
import { parseConstraint, parseVersion } from "../../gocompat/semver.ts";
import { type FileTree, resolvePath } from "../../render/file-tree.ts";
import type { Chart, ChartFile, Dependency } from "../../render/helm/chart.ts";
import { loadChart } from "../../render/helm/load.ts";
import { displayUrl } from "../http.ts";
import type { ChartRepository } from "./repository.ts";

export interface ChartFolder {
  tree: FileTree;
  path: string;
  /** The repository at a dependency's URL, with whatever credentials the chart's owner has for it. */
  repositoryAt(url: string): ChartRepository | Promise<ChartRepository>;
}

/** The files that complete a chart's `charts/` folder, as `helm dependency build` would. What is there already stays. */
export async function missingDependencies(chart: Chart, folder: ChartFolder): Promise<ChartFile[]> {
  const wanted = chart.lock?.dependencies?.length ? chart.lock.dependencies : (chart.metadata.dependencies ?? []);
  const missing = wanted.filter((dependency) => !isVendored(dependency, chart, wanted));
  const fetched = await Promise.all(missing.map((dependency) => fetchDependency(dependency, folder)));
  // Two aliases of one chart give the same files.
  return [...new Map(fetched.flat().map((file) => [file.name, file])).values()];
}

function isVendored(dependency: Dependency, chart: Chart, wanted: Dependency[]): boolean {
  const copies = chart.dependencies.filter(({ metadata }) => metadata.name === dependency.name);
  const hasRivals = wanted.some(({ name, version }) => name === dependency.name && version !== dependency.version);
  return copies.some(({ metadata }) => !hasRivals || isInRange(metadata.version, dependency.version));
}

async function fetchDependency(dependency: Dependency, folder: ChartFolder): Promise<ChartFile[]> {
  const { name, repository = "" } = dependency;
  try {
    if (repository === "" || repository.startsWith("file://")) return localDependency(dependency, folder);
    if (/^(@|alias:)/.test(repository)) throw new Error("a repository alias means nothing here; write the URL");
    const found = await (await folder.repositoryAt(repository)).find(name, dependency.version);
    return [{ name: `charts/${chartFileName(name, found.version)}.tgz`, data: await found.download() }];
  } catch (error) {
    throw new Error(`dependency '${name}'${repository && ` from ${displayUrl(repository)}`}: ${messageOf(error)}`);
  }
}

function localDependency({ name, repository, version }: Dependency, { tree, path }: ChartFolder): ChartFile[] {
  const location = resolvePath(path, repository ? repository.slice("file://".length) : `charts/${name}`);
  if (location === undefined) throw new Error("its path leaves the source");
  if (!tree.kind(location)) throw new Error(`no chart found at '${location}'`);
  const { metadata, raw } = loadChart(tree, location);
  if (!isInRange(metadata.version, version))
    throw new Error(`its version, ${metadata.version}, is not in '${version}'`);
  return raw.map((file) => ({ name: `charts/${chartFileName(name, metadata.version)}/${file.name}`, data: file.data }));
}

function isInRange(version: string, range: string | undefined): boolean {
  const parsed = parseVersion(version);
  return !range || (parsed !== undefined && parseConstraint(range)(parsed));
}

/** A name and version come from outside, and must not lead to another folder. */
export function chartFileName(name: string, version: string): string {
  return `${name}-${version}`.replace(/[^\w.+-]|^[._]/g, "-");
}
