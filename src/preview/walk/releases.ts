import type { HelmRelease } from "../../api/helm-release.ts";
import { describe, groupOf } from "../../api/object.ts";
import { SharedDefinitions } from "../../render/flux/definitions.ts";
import { composeValues } from "../../render/flux/values.ts";
import type { Chart } from "../../render/helm/chart.ts";
import type { ChartHandle, Charts } from "../sources/charts.ts";
import type { Side } from "../sources/sources.ts";
import { type Configs, placeholder } from "./configs.ts";
import type { Index } from "./index.ts";
import { type LookUp, Lookups } from "./lookups.ts";
import { type ReleaseOrder, releaseOutput } from "./release-output.ts";
import { type Output, toText } from "./unit.ts";

export interface ReleaseOptions {
  kubeVersion?: string;
  /** Served by the cluster, though no CRD in the repository says so. */
  apiVersions?: string[];
  /** Without it `lookup` finds nothing. */
  lookUp?: LookUp;
  /** Takes the renders from this thread, and gets each as soon as its release is found. */
  workshop?: { render(chart: Chart, order: ReleaseOrder): Promise<Output> };
}

/** All that a render needs but the capabilities. Making one loads no chart. */
export interface ReleaseJob extends Pick<ReleaseOrder, "release" | "values" | "warnings" | "hasStandIns"> {
  key: string;
  chart: ChartHandle;
}

interface Render {
  /** What the repository's CRDs added to its capabilities. */
  served: ReadonlySet<string>;
  output: Promise<Output>;
}

/** Renders HelmReleases as a first install, each set of inputs once. */
export class Releases {
  readonly #renders = new Map<string, Render[]>();
  /** Those that read no other object. A walk asks for each several times. */
  readonly #plainJobs = new WeakMap<HelmRelease, ReleaseJob>();
  readonly #shared = new SharedDefinitions();

  constructor(
    private readonly charts: Charts,
    private readonly configs: Configs,
    private readonly options: ReleaseOptions,
  ) {}

  async jobOf(side: Side, release: HelmRelease): Promise<ReleaseJob> {
    const { namespace = "" } = release.metadata;
    const chart = await this.charts.of(side, release);
    const known = this.#plainJobs.get(release);
    if (known?.chart.key === chart.key) return { ...known, chart };
    const warnings: string[] = [];
    let hasStandIns = false;
    const values = composeValues({ ...release.spec, namespace }, (reference) => {
      const key = `${reference.kind}/${namespace}/${reference.name}`;
      const config = side.index.get(key);
      hasStandIns ||= Boolean(config && this.configs.masks(config));
      const data = config && this.configs.values(config, reference);
      if (data || (!config && reference.optional)) return data;
      const effect = reference.targetPath
        ? `a placeholder stands for ${reference.targetPath}`
        : "its values are left out";
      warnings.push(`${key} is ${config ? "encrypted" : "not in the repository"}, so ${effect}`);
      return {
        [reference.valuesKey || "values.yaml"]: reference.targetPath
          ? `unset-${reference.name.replaceAll(".", "-")}`
          : "{}",
      };
    });
    const key = toText([describe(release), release.spec, chart.key, values, warnings]);
    hasStandIns ||= warnings.length > 0 || placeholder.test(toText(values));
    const job = { key, release, chart, values, warnings, hasStandIns };
    if (!release.spec.valuesFrom) this.#plainJobs.set(release, job);
    return job;
  }

  /** Starts a render that is likely to be wanted. Its failure is reported then. */
  async expect(side: Side, release: HelmRelease): Promise<void> {
    if (!this.options.workshop) return;
    const job = await this.jobOf(side, release).catch(() => undefined);
    if (!job || job.warnings.length > 0 || this.#renders.has(job.key)) return;
    const render = this.#start(side.index, job, "");
    render.output.catch(() => {});
    this.#renders.set(job.key, [render]);
  }

  async render({ index }: Side, job: ReleaseJob, seed = ""): Promise<Output> {
    const name = describe(job.release);
    const renders = this.#renders.get(job.key + seed) ?? [];
    this.#renders.set(job.key + seed, renders);
    for (let at = 0; ; at++) {
      if (at === renders.length) renders.push(this.#start(index, job, seed));
      const { served, output } = renders[at] as Render;
      const { asked = new Set() } = await output;
      if (!index.servesAlike(name, asked, served)) continue;
      index.relyOn(name, asked, served);
      return output;
    }
  }

  #start(index: Index, job: ReleaseJob, seed: string): Render {
    const served = index.apiVersions(describe(job.release));
    return { served, output: this.#render(job, served, seed) };
  }

  async #render(
    { key: _, chart: handle, ...job }: ReleaseJob,
    served: Iterable<string>,
    seed: string,
  ): Promise<Output> {
    const { kubeVersion, apiVersions = [], lookUp, workshop } = this.options;
    const given = apiVersions.flatMap((each) =>
      groupOf(each) ? [each, each.split("/").slice(0, 2).join("/")] : [each],
    );
    const order = { ...job, kubeVersion, apiVersions: [...given, ...[...served].sort()], seed };
    const chart = await handle.load();
    if (workshop) return workshop.render(chart, order);
    return releaseOutput(chart, order, new Lookups(lookUp, this.configs.showSecrets), this.#shared);
  }
}
