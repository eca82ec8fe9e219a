import { decodeText } from "../../gocompat/text.ts";
import type { Chart } from "../../render/helm/chart.ts";
import { renderNameTemplate } from "../../render/helm/engine.ts";
import { loadChart, loadChartArchive } from "../../render/helm/load.ts";
import { templateOutput } from "../../render/helm/output.ts";
import { renderChart } from "../../render/helm/render.ts";
import { mergeValues } from "../../render/helm/values.ts";
import type { HelmChartRequest } from "../../render/kustomize/options.ts";

/** The flags that hold for each chart without such a setting of its own. */
export interface HelmFlags {
  helmApiVersions?: string[];
  helmKubeVersion?: string;
}

export async function pullChart({ repo = "", name, version, devel }: HelmChartRequest): Promise<Chart> {
  const [{ fetchChart, chartReference }, { dockerLogin }] = await Promise.all([
    import("../../sources/helm/repository.ts"),
    import("../registry.ts"),
  ]);
  const login = repo.startsWith("oci://") ? await dockerLogin(chartReference(repo, name)) : undefined;
  return loadChartArchive(await fetchChart({ url: repo, login }, name, version ?? (devel ? ">0.0.0-0" : undefined)));
}

/** What `helm template` prints for an entry of `helmCharts`. */
export function inflate(
  source: Chart | NonNullable<HelmChartRequest["local"]>,
  request: HelmChartRequest,
  flags: HelmFlags,
): string {
  const chart = "tree" in source ? loadChart(source.tree, source.path) : source;
  const defaults = chart.raw.find(({ name }) => name === "values.yaml");
  const rendered = renderChart(chart, {
    release: { name: releaseName(request), namespace: request.namespace ?? "default" },
    values: request.values(defaults ? decodeText(defaults.data, "values.yaml") : "").reduce(mergeValues, {}),
    capabilities: {
      kubeVersion: request.kubeVersion ?? flags.helmKubeVersion,
      extraApiVersions: request.apiVersions.length > 0 ? request.apiVersions : flags.helmApiVersions,
    },
  });
  return templateOutput(rendered, {
    includeCrds: request.includeCRDs,
    noHooks: request.skipHooks,
    skipTests: request.skipTests,
  });
}

function releaseName({ releaseName, nameTemplate }: HelmChartRequest): string {
  if (releaseName && nameTemplate) throw new Error("a chart takes a releaseName or a nameTemplate, not both");
  return releaseName ?? (nameTemplate ? renderNameTemplate(nameTemplate) : "release-name");
}
