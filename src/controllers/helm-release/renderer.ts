import type { HelmRelease } from "../../api/helm-release.ts";
import type { KubeObject } from "../../api/object.ts";
import type { KubeClient } from "../../kube/client.ts";
import { type Catalogue, versionedKinds } from "../../kube/discovery.ts";
import { lookUp } from "../../kube/look-up.ts";
import { addressOf } from "../../network/address.ts";
import type { ChartRenderer } from "../../releases/actions/revision.ts";
import type { Capabilities } from "../../render/helm/release.ts";
import type { ChartSource } from "../../renderer/jobs.ts";
import type { Context } from "../context.ts";
import { targetOf } from "./target.ts";

interface RenderedFor {
  object: HelmRelease;
  /** The HelmRelease's own, so that `lookup` sees no more than its service account may. */
  client: KubeClient;
  chart(): Promise<ChartSource>;
  /** Takes the place of the version in Chart.yaml. */
  version?: string;
  /** Hears of every Secret that a template looks up. */
  onSecret?(secret: object): void;
  onCrds?(crds: KubeObject[]): void;
}

export function chartRenderer(
  ctx: Context,
  { object, client, chart, version, onSecret, onCrds }: RenderedFor,
): ChartRenderer {
  const { spec, metadata } = object;
  const { featureGates } = ctx.settings;
  const { name, namespace } = targetOf(object);
  return {
    crds: async (inputs) => ctx.renderer.crds({ ...inputs, chart: await chart() }),
    async render({ revision, isUpgrade, ...inputs }) {
      ctx.metrics.rendered(object.kind);
      // A dependency may have defined kinds a moment ago, and what a chart leaves out for lack of one stays out.
      if (spec.persistentClient === false || spec.dependsOn?.length) client.discovery.invalidate();
      const rendered = await ctx.renderer.release({
        ...inputs,
        chart: await chart(),
        version,
        release: { name, namespace, revision, isUpgrade },
        capabilities: await capabilitiesOf(client),
        async lookup(apiVersion, kind, namespace, name) {
          const found = await lookUp(client, { apiVersion, kind, namespace, name });
          if (found && kind === "Secret") onSecret?.(found);
          return found;
        },
        resolveHost: featureGates.AllowDNSLookups ? addressOf : undefined,
        skipSchemaValidation: spec[isUpgrade ? "upgrade" : "install"]?.disableSchemaValidation,
        origin: { name: metadata.name, namespace: metadata.namespace ?? "" },
        postRenderers: spec.postRenderers,
        commonMetadata: spec.commonMetadata,
        postRenderStrategy: spec.postRenderStrategy ?? (featureGates.UseHelm3Defaults ? "nohooks" : "combined"),
      });
      onCrds?.(rendered.crds);
      return rendered;
    },
  };
}

const apiVersionsByCatalogue = new WeakMap<Catalogue, string[]>();

async function capabilitiesOf({ discovery }: KubeClient): Promise<Capabilities> {
  const [catalogue, { gitVersion, major, minor }] = await Promise.all([discovery.catalogue(), discovery.version()]);
  const apiVersions = apiVersionsByCatalogue.get(catalogue) ?? [...catalogue.apiVersions, ...versionedKinds(catalogue)];
  apiVersionsByCatalogue.set(catalogue, apiVersions);
  return { kubeVersion: gitVersion, kubeMajor: major, kubeMinor: minor, apiVersions };
}
