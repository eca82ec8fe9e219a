import type { IncomingHttpHeaders } from "node:http";
import type { Artifact } from "../../api/common.ts";
import { Failure, messageOf } from "../../api/errors.ts";
import type { HelmRepository } from "../../api/helm-repository.ts";
import type { Pass } from "../../runtime/pass.ts";
import type { Service } from "../../runtime/runtime.ts";
import { hexOf } from "../../sources/artifacts/digest.ts";
import { fetchFailure, indexRequest } from "../../sources/helm/repository.ts";
import { RepositoryIndex } from "../../sources/helm/repository-index.ts";
import { displayUrl, type HttpStream, httpStream } from "../../sources/http.ts";
import type { Context } from "../context.ts";
import { markOutdated } from "../source/conditions.ts";
import { sourceController } from "../source/controller.ts";
import { awaitOrigin } from "../source/origin-wait.ts";
import type { Fetched } from "../source/source.ts";
import { accessTo, faultOf } from "./access.ts";
import { Indexes } from "./indexes.ts";

const defaultInterval = 60_000;

export function helmRepositoryController(ctx: Context): Service {
  const indexes = Indexes.in(ctx.artifacts);
  /** By repository: the headers that ask whether its index has changed, and the stored index that they are about. */
  const validators = new Map<string, { about: string; headers: Record<string, string> }>();

  async function fetch(pass: Pass<HelmRepository>, stored: Artifact | undefined): Promise<Fetched> {
    const { spec, metadata } = pass.object;
    const fault = faultOf(pass.object);
    if (fault) throw fault;
    if (!spec.interval) pass.wakeOn(afterDefaultInterval);

    const { url, options } = indexRequest(await accessTo(ctx, pass.object));
    const known = validators.get(pass.key);
    // A user who asks for a reconcile may be doubting the server's word.
    const canAsk = known?.about === `${metadata.generation} ${stored?.digest}` && !pass.requested;
    const headers = { ...options.headers, ...(canAsk ? known.headers : {}) };
    const response = await awaitOrigin(pass, httpStream(url, { ...options, headers, signal: pass.signal }));
    try {
      if (stored && canAsk && response.status === 304) return { message: storedMessage(stored) };
      if (!response.ok) throw fetchFailure(response);
      const artifact = await awaitOrigin(pass, storeIfNew(pass, response, stored));
      const current = artifact ?? stored;
      validators.set(pass.key, {
        about: `${metadata.generation} ${current?.digest}`,
        headers: validatorsOf(response.headers),
      });
      const event = { message: `stored fetched index of size ${sizeOf(current?.size)} from '${displayUrl(spec.url)}'` };
      return { artifact, message: current && storedMessage(current), event };
    } finally {
      response.discard();
    }
  }

  async function storeIfNew(
    pass: Pass<HelmRepository>,
    { body }: HttpStream,
    stored?: Artifact,
  ): Promise<Artifact | undefined> {
    let index: RepositoryIndex | undefined;
    const artifact = await ctx.artifacts.putStream(pass.object, body, async (digest, draft) => {
      if (digest === stored?.digest) return undefined;
      index = await RepositoryIndex.ofFile(() => draft).catch((error: unknown) => {
        throw new Failure("IndexationFailed", `failed to load Helm repository from index YAML: ${messageOf(error)}`);
      });
      markOutdated(pass, `new index revision '${digest}'`);
      return { name: `index-${hexOf(digest)}.yaml`, revision: digest };
    });
    if (artifact && index) indexes.adopt(pass.object, artifact, index);
    return artifact;
  }

  return sourceController<HelmRepository>(ctx, {
    kind: "HelmRepository",
    failureReason: "Failed",
    alias: "index.yaml",
    isStatic: (repository) => repository.spec.type === "oci" && !faultOf(repository),
    fetch,
    forget(key) {
      indexes.forget(key);
      validators.delete(key);
    },
  });
}

/** This kind alone may leave out its interval. */
function afterDefaultInterval(wake: () => void): () => void {
  const timer = setTimeout(wake, defaultInterval).unref();
  return () => clearTimeout(timer);
}

function storedMessage({ revision }: Artifact): string {
  return `stored artifact: revision '${revision}'`;
}

/** A date is exact to the second only, so it is of use once the index is older than that. */
function validatorsOf({ etag, date = "", "last-modified": modified }: IncomingHttpHeaders): Record<string, string> {
  if (etag) return { "if-none-match": etag };
  return modified && Date.parse(date) - Date.parse(modified) > 1000 ? { "if-modified-since": modified } : {};
}

function sizeOf(bytes = 0): string {
  const [unit, scale] = bytes >= 1e6 ? ["MB", 1e6] : bytes >= 1e3 ? ["kB", 1e3] : ["B", 1];
  return `${Number((bytes / scale).toPrecision(4))}${unit}`;
}
