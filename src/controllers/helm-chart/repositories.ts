import type { KeyObject } from "node:crypto";
import { Stall } from "../../api/errors.ts";
import type { HelmRepository } from "../../api/helm-repository.ts";
import { conditionOf, describe } from "../../api/object.ts";
import {
  type ChartRepository,
  chartReference,
  httpRepository,
  ociRepository,
  openRepository,
} from "../../sources/helm/repository.ts";
import type { Context } from "../context.ts";
import { accessTo, faultOf } from "../helm-repository/access.ts";
import { Indexes } from "../helm-repository/indexes.ts";
import { artifactOf } from "./source.ts";

export async function chartsOf(ctx: Context, source: HelmRepository, keys?: KeyObject[]): Promise<ChartRepository> {
  const fault = faultOf(source);
  if (fault) throw new Stall(fault.reason, `${describe(source)}: ${fault.message}`);
  if (source.spec.type !== "oci") {
    const index = await Indexes.in(ctx.artifacts).of(source, artifactOf(source));
    // The hosts that an earlier address's index names were never trusted with the present login.
    const passCredentials = source.spec.passCredentials && hasIndexOfPresentSpec(source);
    return httpRepository(index, async () => ({ ...(await accessTo(ctx, source)), passCredentials }));
  }
  return {
    async find(name, range) {
      const access = await accessTo(ctx, source, chartReference(source.spec.url, name));
      return ociRepository(access, keys).find(name, range);
    },
  };
}

function hasIndexOfPresentSpec(source: HelmRepository): boolean {
  const fetchedFor = conditionOf(source, "ArtifactInStorage")?.observedGeneration ?? 0;
  // To suspend a repository makes a generation for which nothing is fetched.
  return fetchedFor + (source.spec.suspend ? 1 : 0) >= (source.metadata.generation ?? 0);
}

/** A dependency is fetched with the credentials of a HelmRepository for its URL, if the chart's own namespace has one. */
export async function dependencyRepository(ctx: Context, namespace: string, url: string): Promise<ChartRepository> {
  const bare = (address: string): string => address.replace(/\/+$/, "");
  const source = [...ctx.stores.of<HelmRepository>("HelmRepository").values()].find(
    ({ metadata, spec }) => metadata.namespace === namespace && bare(spec.url) === bare(url),
  );
  if (!source) return openRepository({ url });
  const lacksIndex = source.spec.type !== "oci" && !source.status?.artifact;
  return lacksIndex ? openRepository(await accessTo(ctx, source)) : chartsOf(ctx, source);
}
