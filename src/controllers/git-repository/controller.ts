import { isDeepStrictEqual } from "node:util";
import type { Artifact } from "../../api/common.ts";
import { Failure, messageOf } from "../../api/errors.ts";
import type { GitRepository } from "../../api/git-repository.ts";
import { parseDuration } from "../../gocompat/duration.ts";
import { withDeadline } from "../../network/deadline.ts";
import { packArchive } from "../../render/archive.ts";
import type { Pass } from "../../runtime/pass.ts";
import type { Service } from "../../runtime/runtime.ts";
import { type Checkout, checkout } from "../../sources/git/checkout.ts";
import { resolveRef, revisionOf } from "../../sources/git/resolve.ts";
import { VerificationFailure } from "../../sources/git/verify.ts";
import { displayUrl } from "../../sources/http.ts";
import type { Context } from "../context.ts";
import { markOutdated, showAs, showingAs } from "../source/conditions.ts";
import { sourceController } from "../source/controller.ts";
import { awaitOrigin } from "../source/origin-wait.ts";
import type { Fetched } from "../source/source.ts";
import { remoteOf } from "./credentials.ts";
import { type Include, includedFiles, includesOf } from "./includes.ts";
import { Verifications } from "./verifications.ts";

type Status = NonNullable<GitRepository["status"]>;

export function gitRepositoryController(ctx: Context): Service {
  const verifications = new Verifications(ctx);

  async function fetch(pass: Pass<GitRepository>, stored: Artifact | undefined, signal: AbortSignal): Promise<Fetched> {
    const { spec } = pass.object;
    const remote = await remoteOf(ctx, pass.object, signal);
    const includes = await showingAs("IncludeUnavailable", "NotFound", () => includesOf(pass));
    const verify = await verifications.wantedBy(pass);
    const target = await awaitOrigin(pass, resolveRef(remote, spec.ref ?? {}, signal));

    const revision = revisionOf(target);
    const observed = observationsOf(spec);
    if (stored?.revision !== revision) markOutdated(pass, `new upstream revision '${revision}'`);
    else if (includesChanged(pass.status, includes)) {
      markOutdated(pass, "included artifacts differ from last observed includes", "IncludeChange");
    } else if (isObserved(pass.status, observed) && verifications.holds(pass, target, verify)) return {};

    const included = await readIncludes(ctx, pass, includes);
    const { ignore, recurseSubmodules, sparseCheckout } = spec;
    const result = await checkout(target, { ignore, recurseSubmodules, sparseCheckout, included, verify }, signal);
    const observe = (): void => {
      Object.assign(pass.status, observed, { includedArtifacts: listed(includes.map(({ artifact }) => artifact)) });
      verifications.record(pass, target, verify, result.verified);
    };
    return { ...(await archived(result)), observe };
  }

  return sourceController<GitRepository>(ctx, {
    kind: "GitRepository",
    failureReason: "GitOperationFailed",
    fetch: (pass, stored) =>
      withDeadline(parseDuration(pass.object.spec.timeout ?? "60s"), pass.signal, (signal) =>
        fetch(pass, stored, signal).catch((error) => Promise.reject(explained(error, pass.object))),
      ),
    forget: (key) => verifications.forget(key),
  });
}

/** The settings that shape an artifact, as the status records them. */
function observationsOf(spec: GitRepository["spec"]): Status {
  return {
    observedIgnore: spec.ignore,
    observedInclude: listed(spec.include),
    observedRecurseSubmodules: spec.recurseSubmodules || undefined,
    observedSparseCheckout: listed(spec.sparseCheckout),
  };
}

function listed<T>(items: T[] | undefined): T[] | undefined {
  return items?.length ? items : undefined;
}

function isObserved(status: Status, observed: Status): boolean {
  return Object.entries(observed).every(([field, value]) => isDeepStrictEqual(status[field as keyof Status], value));
}

function includesChanged({ includedArtifacts = [] }: Status, includes: Include[]): boolean {
  const contentOf = ({ revision, digest }: Artifact): string => `${revision} ${digest}`;
  return includedArtifacts.map(contentOf).join() !== includes.map(({ artifact }) => contentOf(artifact)).join();
}

async function readIncludes(
  ctx: Context,
  pass: Pass<GitRepository>,
  includes: Include[],
): Promise<Map<string, Uint8Array> | undefined> {
  if (includes.length === 0) return undefined;
  // An included artifact may have to be made again first, by a worker of this very controller.
  return showingAs("IncludeUnavailable", "CopyFailure", () => awaitOrigin(pass, includedFiles(ctx, includes)));
}

async function archived({ commit, revision, subject, files, ...details }: Checkout): Promise<Fetched> {
  const content = await showingAs("StorageOperationFailed", "ArchiveOperationFailed", () =>
    packArchive(files, details),
  );
  const letters = [...subject];
  const title = letters.length > 50 ? `${letters.slice(0, 50).join("")}...` : subject;
  return {
    artifact: { name: `${commit}.tar.gz`, revision, content },
    event: { message: `stored artifact for commit '${title}'` },
  };
}

function explained(error: unknown, { spec }: GitRepository): unknown {
  if (error instanceof VerificationFailure) return showAs("SourceVerified", error);
  if (error instanceof Failure) return error;
  const message = `failed to checkout and determine revision: unable to clone '${displayUrl(spec.url)}': ${messageOf(error)}`;
  return new Error(message, { cause: error });
}
