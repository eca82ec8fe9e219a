import { identityOf, type KubeObject, type ObjectRef, refOf } from "../api/object.ts";
import { isFluxRef } from "../controllers/delivery/dependency-graph.ts";
import type { KubeClient } from "../kube/client.ts";
import { unserved } from "../kube/errors.ts";
import type { Diagnosis } from "./diagnosis.ts";
import { diagnoseFluxObject } from "./flux-object.ts";
import { diagnoseWorkload } from "./workload.ts";

export interface Explanation {
  /** From the object that was asked about down to the root cause. Empty where nothing is wrong. */
  chain: { ref: ObjectRef; message: string }[];
  advice?: string;
}

const missing: Diagnosis = { message: "does not exist", advice: "create it, or correct the reference to it" };
const recovering: Diagnosis = {
  message: "is healthy, but not yet as its dependent needs it",
  advice: "ask again in a few seconds; if this lasts, check the dependent's readyExpr",
};

/** Follows dependencies, sources and health from an object down to what holds it up. */
export async function explain(client: KubeClient, subject: KubeObject): Promise<Explanation> {
  const chain: Explanation["chain"] = [];
  for (let next: ObjectRef | KubeObject = subject; ; ) {
    const ref: ObjectRef = "metadata" in next ? refOf(next) : next;
    if (chain.some((link) => identityOf(link.ref) === identityOf(ref))) {
      return { chain, advice: "these wait for each other: remove a dependsOn entry or a health check" };
    }
    const object: KubeObject | undefined = "metadata" in next ? next : await client.get(next).catch(unserved);
    const found: Diagnosis | undefined = object
      ? await (isFluxRef(ref) ? diagnoseFluxObject : diagnoseWorkload)(client, object)
      : missing;
    if (!found && chain.length === 0) return { chain };
    const { message, cause, advice }: Diagnosis = found ?? recovering;
    chain.push({ ref, message });
    if (!cause) return { chain, advice };
    next = cause;
  }
}
