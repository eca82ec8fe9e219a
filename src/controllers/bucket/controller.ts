import type { Bucket } from "../../api/bucket.ts";
import type { Artifact } from "../../api/common.ts";
import { parseDuration } from "../../gocompat/duration.ts";
import { withDeadline } from "../../network/deadline.ts";
import { packArchive } from "../../render/archive.ts";
import type { Pass } from "../../runtime/pass.ts";
import type { Service } from "../../runtime/runtime.ts";
import { hexOf } from "../../sources/artifacts/digest.ts";
import { downloadObjects, revisionOfObjects, selectObjects } from "../../sources/bucket/contents.ts";
import type { Context } from "../context.ts";
import { markOutdated } from "../source/conditions.ts";
import { sourceController } from "../source/controller.ts";
import { awaitOrigin } from "../source/origin-wait.ts";
import type { Fetched } from "../source/source.ts";

export function bucketController(ctx: Context): Service {
  async function fetch(pass: Pass<Bucket>, stored: Artifact | undefined, signal: AbortSignal): Promise<Fetched> {
    const { spec } = pass.object;
    // Most clusters have no Bucket, and need not load the XML parser and the signers.
    const { clientFor } = await import("./client.ts");
    const client = await awaitOrigin(pass, clientFor(ctx, pass.object, signal));
    const objects = await awaitOrigin(pass, selectObjects(client, spec));

    const revision = revisionOfObjects(objects, ctx.artifacts.digestAlgorithm);
    const observe = (): void => {
      pass.status.observedIgnore = spec.ignore;
    };
    if (stored?.revision === revision) return { observe };
    markOutdated(pass, `new upstream revision '${revision}'`);

    const content = await packArchive(await downloadObjects(client, objects));
    return {
      artifact: { name: `${hexOf(revision)}.tar.gz`, revision, content },
      event: { message: `stored artifact with ${objects.length} fetched files from '${spec.bucketName}' bucket` },
      observe,
    };
  }

  return sourceController<Bucket>(ctx, {
    kind: "Bucket",
    failureReason: "BucketOperationFailed",
    alias: "latest.tar.gz",
    fetch: (pass, stored) =>
      withDeadline(parseDuration(pass.object.spec.timeout ?? "60s"), pass.signal, (signal) =>
        fetch(pass, stored, signal),
      ),
  });
}
