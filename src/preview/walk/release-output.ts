import { messageOf } from "../../api/errors.ts";
import type { HelmRelease } from "../../api/helm-release.ts";
import { describe, type KubeObject } from "../../api/object.ts";
import { asOwner, withOwnerLabels } from "../../apply/owner.ts";
import { installOptions } from "../../controllers/helm-release/options.ts";
import { targetOf } from "../../controllers/helm-release/target.ts";
import { ownedBy } from "../../releases/objects/manifest.ts";
import { copyOf } from "../../render/flux/copy.ts";
import type { SharedDefinitions } from "../../render/flux/definitions.ts";
import { itemsOf } from "../../render/flux/post-render.ts";
import { type ReleaseObjects, renderReleaseObjects } from "../../render/flux/release.ts";
import type { Chart, Values } from "../../render/helm/chart.ts";
import { builtInApiVersions, builtInVersion, normalizeOffline } from "./built-in.ts";
import type { Lookups } from "./lookups.ts";
import type { Declared, Output } from "./unit.ts";

/** All that one render of a chart depends on, in a form that can cross to another thread. */
export interface ReleaseOrder {
  release: HelmRelease;
  values: Values;
  warnings: string[];
  hasStandIns: boolean;
  kubeVersion?: string;
  /** Beyond the built-in ones. */
  apiVersions: string[];
  /** Another one gives other random values and another time. */
  seed: string;
}

async function declaredBy(release: HelmRelease, rendered: ReleaseObjects): Promise<Declared[]> {
  const target = targetOf(release);
  const { crds } = installOptions(release.spec, {});
  const hooks = release.spec.install?.disableHooks
    ? []
    : rendered.hooks.filter(({ events }) => !events.includes("test"));
  const all: Declared[] = [
    ...(crds === "Skip" ? [] : rendered.crds).map((crd) => ({
      object: withOwnerLabels(crd, asOwner(release)),
      role: "crd" as const,
    })),
    ...rendered.objects.flatMap((document, index) =>
      itemsOf(document).map((item) => ({
        object: ownedBy(item as KubeObject, target),
        template: rendered.paths[index],
      })),
    ),
    ...hooks.flatMap(({ object, path }) =>
      object ? [{ object: object as KubeObject, template: path, role: "hook" as const }] : [],
    ),
  ];
  for (const declared of all) {
    const { object } = declared;
    const name =
      object.metadata?.name ?? (object.metadata as { generateName?: string } | undefined)?.generateName ?? "";
    const named = { ...object, metadata: { ...object.metadata, name } };
    declared.object = (await normalizeOffline([named], target.namespace))[0] as KubeObject;
  }
  return all;
}

/** What a first install of the release would create. */
export async function releaseOutput(
  chart: Chart,
  { release, values, warnings, hasStandIns, kubeVersion = builtInVersion, apiVersions, seed }: ReleaseOrder,
  lookups: Lookups,
  shared: SharedDefinitions,
): Promise<Output> {
  const { spec } = release;
  const asked = new Set<string>();
  const onAsk = (apiVersion: string): void => void asked.add(apiVersion);
  const inputs = {
    release: targetOf(release),
    capabilities: { kubeVersion, apiVersions: builtInApiVersions, extraApiVersions: apiVersions, onAsk },
    // A stand-in need not fit the schema that the real value does.
    skipSchemaValidation: hasStandIns || spec.install?.disableSchemaValidation,
    origin: asOwner(release),
    postRenderers: spec.postRenderers,
    commonMetadata: spec.commonMetadata,
    postRenderStrategy: spec.postRenderStrategy,
    seed: describe(release) + seed,
    now: new Date(seed ? "2001-02-03T04:05:06Z" : "2000-01-01T00:00:00Z"),
  };
  const known = { warnings, unset: [], lacksInputs: warnings.length > 0, asked };
  try {
    const rendered = await lookups.during((services) =>
      renderReleaseObjects(chart, { ...inputs, values: copyOf(values) }, { ...services, shared }),
    );
    const objects = await declaredBy(release, rendered);
    return { ...known, objects, isVolatile: rendered.isVolatile, foundSecret: lookups.foundSecret };
  } catch (error) {
    return { ...known, objects: [], error: messageOf(error), foundSecret: lookups.foundSecret };
  }
}
