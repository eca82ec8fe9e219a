import { createHash } from "node:crypto";
import { promisify } from "node:util";
import { gunzip, gzip } from "node:zlib";
import { messageOf } from "../../api/errors.ts";
import type { Kustomization } from "../../api/kustomization.ts";
import { settingAnnotations } from "../../api/marks.ts";
import { type KubeObject, type ObjectRef, refOf } from "../../api/object.ts";
import { declaredBy, objectsFromJson } from "../../apply/custody.ts";
import { toJson } from "../../kube/request.ts";
import { dataOf } from "../../kube/secrets.ts";
import type { Pass } from "../../runtime/pass.ts";
import type { Context } from "../context.ts";
import { isGated } from "../delivery/gates.ts";
import type { Ward } from "../delivery/ward.ts";
import { type Desired, digestOfObjects } from "./desired.ts";
import { lastSuccess } from "./history.ts";

/*
 * The last healthy revision, as applied, in a Secret beside the Kustomization. A rollback returns to it, and after a
 * restart it is what drift is repaired from while a newer revision is held back. The source may no longer have it.
 */

const saved = new WeakMap<Ward, string>();

function snapshotRef({ metadata: { name, namespace } }: Kustomization): ObjectRef {
  const short = name.length <= 200 ? name : createHash("sha256").update(name).digest("hex");
  return { apiVersion: "v1", kind: "Secret", namespace, name: `kedge.snapshot.${short}` };
}

export async function saveSnapshot(
  pass: Pass<Kustomization>,
  { client }: Context,
  ward: Ward,
  desired: Desired,
): Promise<void> {
  if (saved.get(ward) === desired.digest) return;
  const { apiVersion, kind, name } = refOf(pass.object);
  const objects = desired.objects ?? ward.custody.charges().map(declaredBy);
  const content = await promisify(gzip)(toJson({ objects, sensitive: desired.sensitive }));
  const { name: secretName, namespace } = snapshotRef(pass.object);
  const ownerReferences = [{ apiVersion, kind, name, uid: pass.object.metadata.uid ?? "" }];
  try {
    await client.apply({
      apiVersion: "v1",
      kind: "Secret",
      metadata: { name: secretName, namespace, ownerReferences },
      type: "kedge.dev/snapshot.v1",
      data: { snapshot: content.toString("base64") },
    });
    saved.set(ward, desired.digest);
  } catch (error) {
    pass.event("error", "SnapshotFailed", `this revision cannot be kept for a rollback: ${messageOf(error)}`);
  }
}

/** Undefined unless the Secret holds exactly what the status says last succeeded: writing a Secret deploys nothing. */
export async function loadSnapshot(
  pass: Pass<Kustomization>,
  { client }: Context,
): Promise<Required<Desired> | undefined> {
  const digest = lastSuccess(pass.status)?.digest;
  const secret = digest && (await client.get(snapshotRef(pass.object)));
  const content = secret && dataOf(secret).get("snapshot");
  if (!content) return undefined;
  try {
    const json = await promisify(gunzip)(content, { maxOutputLength: 2 ** 28 });
    const { objects, sensitive } = objectsFromJson(json.toString()) as { objects: KubeObject[]; sensitive: string[] };
    return digestOfObjects(objects) === digest ? { digest, objects, sensitive: sensitive.map(String) } : undefined;
  } catch {
    return undefined;
  }
}

export function wantsSnapshot(object: Kustomization): boolean {
  return isGated(object) || object.metadata.annotations?.[settingAnnotations.onFailure] === "rollback";
}
