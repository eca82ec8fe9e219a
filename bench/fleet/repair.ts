import { dig, type KubeObject, refOf } from "../../src/api/object.ts";
import { waitFor } from "../../src/kube/follow.ts";
import { namespace, type Stage } from "./stage.ts";

/** Edits the target port of an app's Service, and gives the milliseconds from sending that until a watch shows it put right. */
export async function timeRepair({ client }: Stage, service: KubeObject): Promise<number> {
  const ref = { ...refOf(service), namespace };
  const portOf = (object: KubeObject | undefined) =>
    (dig(object, "spec", "ports") as { targetPort: unknown }[] | undefined)?.[0]?.targetPort;
  const start = performance.now();
  const edited = await client.patch(ref, "json", [{ op: "replace", path: "/spec/ports/0/targetPort", value: 1 }], {
    fieldManager: "kubectl-edit",
  });
  const options = { signal: AbortSignal.timeout(120_000), since: edited.metadata.resourceVersion };
  await waitFor(client, ref, (object) => portOf(object) === portOf(service), options);
  return performance.now() - start;
}

export function servicesOf({ client }: Stage): Promise<KubeObject[]> {
  return client.list({ apiVersion: "v1", kind: "Service" }, { namespace });
}
