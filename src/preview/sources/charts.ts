import type { HelmChart } from "../../api/helm-chart.ts";
import type { HelmRelease } from "../../api/helm-release.ts";
import type { HelmRepository } from "../../api/helm-repository.ts";
import type { OCIRepository } from "../../api/oci-repository.ts";
import { chartFromTemplate } from "../../controllers/helm-release/chart-template.ts";
import { highestMatching } from "../../gocompat/semver.ts";
import { resolvePath } from "../../render/file-tree.ts";
import type { Chart } from "../../render/helm/chart.ts";
import { loadChart, loadChartArchive } from "../../render/helm/load.ts";
import { type ChartSpec, planLocalChart, planRemoteChart } from "../../sources/helm/chart-plan.ts";
import type { ChartRepository } from "../../sources/helm/repository.ts";
import type { Files } from "./files.ts";
import { type Side, type Sources, sourceKey } from "./sources.ts";

/** A chart that is known without being loaded. */
export interface ChartHandle {
  /** Equal keys mean equal charts. */
  key: string;
  load(): Promise<Chart>;
  /** Where the chart is a folder on this machine. */
  folder?: { files: Files; path: string };
}

/** Stands for the commit in a chart's version, or every commit would change every such release. */
const revision = "000000000000";

function repositoryOf(download: (name: string, range?: string) => Promise<Buffer>): ChartRepository {
  return {
    async find(name, range) {
      const archive = await download(name, range);
      return { name, version: loadChartArchive(archive).metadata.version, download: async () => archive };
    },
  };
}

/** A folder that stands for a Helm repository holds `NAME/` or `NAME-VERSION.tgz`, or is the chart itself. */
function pathInFolder(files: Files, { chart, version }: ChartSpec): string {
  if (files.kind(`${chart}/Chart.yaml`)) return chart;
  const packed = files.list("").filter((name) => name.startsWith(`${chart}-`) && name.endsWith(".tgz"));
  const best = highestMatching(
    packed.map((name) => name.slice(chart.length + 1, -4)),
    version || "*",
  );
  if (best) return `${chart}-${best}.tgz`;
  if (files.kind("Chart.yaml")) return "";
  throw new Error(`the folder given with --source holds no chart ${chart} ${version ?? ""}`.trim());
}

export class Charts {
  readonly #loaded = new Map<string, Promise<Chart>>();
  readonly #localHandles = new Map<string, ChartHandle>();

  constructor(private readonly sources: Sources) {}

  async of(side: Side, release: HelmRelease): Promise<ChartHandle> {
    const { sources } = this;
    const template = chartFromTemplate(release);
    if (template) return this.#ofHelmChart(side, template);
    if (!release.spec.chartRef) throw new Error("spec.chart or spec.chartRef is required");
    const key = sourceKey(release.spec.chartRef, release.metadata.namespace);
    const mapped = await sources.mapped(key);
    if (mapped) return this.#local(mapped, { chart: "." });
    if (key.startsWith("ExternalArtifact/")) {
      const files = await sources.filesOf(side, key);
      return this.#local(files, { chart: files.kind("Chart.yaml") ? "." : (files.list("")[0] ?? ".") });
    }
    const source = sources.declared(side, key);
    if (source.kind === "HelmChart") return this.#ofHelmChart(side, source as unknown as HelmChart);
    const spec = source.spec as OCIRepository["spec"];
    return this.#handle([spec.url, spec.ref, spec.layerSelector], async () =>
      loadChartArchive(await sources.fetching(key, sources.downloads.oci(spec))),
    );
  }

  async #ofHelmChart(side: Side, { metadata, spec }: HelmChart): Promise<ChartHandle> {
    const { sources } = this;
    const key = sourceKey(spec.sourceRef, metadata.namespace);
    if (spec.sourceRef.kind !== "HelmRepository") return this.#local(await sources.filesOf(side, key), spec);
    const mapped = await sources.mapped(key);
    if (mapped) {
      const path = pathInFolder(mapped, spec);
      const valuesFiles = spec.valuesFiles?.map((file) => `${path || "."}/${file}`);
      return this.#local(mapped, { ...spec, chart: path || ".", valuesFiles, reconcileStrategy: undefined });
    }
    const { url, insecure } = sources.declared(side, key).spec as HelmRepository["spec"];
    return this.#handle([url, spec.chart, spec.version, spec.valuesFiles, spec.ignoreMissingValuesFiles], async () => {
      const download = () =>
        sources.fetching(key, sources.downloads.chart({ url, insecure }, spec.chart, spec.version));
      if (!spec.valuesFiles?.length) return loadChartArchive(await download());
      return loadChartArchive((await (await planRemoteChart(repositoryOf(download), spec)).build()).archive);
    });
  }

  #local(files: Files, spec: ChartSpec): ChartHandle {
    const { chart, valuesFiles, reconcileStrategy, ignoreMissingValuesFiles } = spec;
    const key = JSON.stringify([files.id, chart, valuesFiles, reconcileStrategy, ignoreMissingValuesFiles]);
    const handle = this.#localHandles.get(key) ?? this.#inFiles(files, spec);
    this.#localHandles.set(key, handle);
    return handle;
  }

  #inFiles(files: Files, spec: ChartSpec): ChartHandle {
    const path = resolvePath("", spec.chart);
    if (path === undefined || !files.kind(path)) throw new Error(`no chart found at path '${spec.chart}'`);
    const declarations = ["Chart.yaml", "requirements.yaml"].map((name) => files.read(resolvePath(path, name) ?? ""));
    const reachesOut = declarations.some((bytes) => bytes && Buffer.from(bytes).includes("file://"));
    const stamps = [reachesOut ? "" : path, ...(spec.valuesFiles ?? [])].map((each) =>
      files.stamp(resolvePath("", each) ?? ""),
    );
    const handle = this.#handle([path, stamps, spec.reconcileStrategy, spec.ignoreMissingValuesFiles], async () => {
      if (!spec.valuesFiles?.length && spec.reconcileStrategy !== "Revision") {
        // Packing a chart that is complete as it lies would change nothing.
        const chart = loadChart(files, path);
        const present = new Set(chart.dependencies.map(({ metadata }) => metadata.name));
        if ((chart.metadata.dependencies ?? []).every(({ name }) => present.has(name))) return chart;
      }
      const repositoryAt = (url: string) =>
        repositoryOf((name, range) => this.sources.downloads.chart({ url }, name, range));
      const plan = await planLocalChart({ tree: files, revision, repositoryAt }, spec);
      return loadChartArchive((await plan.build()).archive);
    });
    return { ...handle, folder: { files, path } };
  }

  #handle(identity: unknown[], make: () => Promise<Chart>): ChartHandle {
    const key = JSON.stringify(identity);
    const load = (): Promise<Chart> => {
      const chart = this.#loaded.get(key) ?? make();
      this.#loaded.set(key, chart);
      return chart;
    };
    return { key, load };
  }
}
