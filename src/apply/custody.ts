import { createHash } from "node:crypto";
import { deflateRawSync, inflateRawSync } from "node:zlib";
import { identityOf, type KubeObject, type ObjectRef, refOf } from "../api/object.ts";
import { parseYaml } from "../gocompat/yaml/parse.ts";
import { toJson } from "../kube/request.ts";
import { keyOf, type Store } from "../kube/store.ts";
import { isLater } from "../kube/watcher.ts";
import { fingerprintOf, type LiveIndex, type Sighting } from "./live-index.ts";
import { describeOwner, type Owner, ownerLabel } from "./owner.ts";
import type { Expectation } from "./plan.ts";

/** One declared object, and what was last verified of its live twin. */
export interface Charge {
  readonly ref: ObjectRef;
  /** The declared object as JSON, deflated where it is large: thousands of these stay in memory. */
  packed: string | Buffer;
  digest: string;
  store?: Store<Sighting>;
  /** Undefined until the live object has been looked at. Without `uid` it was absent; unless labelled, no watch sees it. */
  seen?: { uid?: string; version?: string; fingerprint?: string; labelled: boolean };
  /** Whether the live object was then exactly as declared, with nothing held, ignored or skipped. */
  plain?: boolean;
  /** Whether it was left alone, in which case its health is not waited for. */
  skipped?: boolean;
  /** The version at which it was last found healthy. */
  healthyAt?: string;
}

/** `unwatched` says that no watch can vouch for the object, so only a request can tell. */
export type ChargeState = "intact" | "touched" | "unwatched";

/** The objects of one owner's running revision. It knows, without a request, which of them may have changed. */
export class Custody {
  readonly #charges = new Map<string, Charge>();
  readonly #unlisten = new Map<Charge, () => void>();

  constructor(
    readonly index: LiveIndex,
    private readonly owner: Owner,
    private readonly onTouched: (charge: Charge) => void,
  ) {}

  get(subject: ObjectRef | KubeObject): Charge | undefined {
    return this.#charges.get(identityOf(subject));
  }

  charges(): Charge[] {
    return [...this.#charges.values()];
  }

  /** Whether exactly this is what the object is declared to be. */
  declares(desired: KubeObject): boolean {
    return this.get(desired)?.digest === digestOf(toJson(desired));
  }

  /** Whether the watch shows the object with the labels of another HelmRelease. */
  isTaken(charge: Charge): boolean {
    const release = sightingOf(charge)?.release;
    return release !== undefined && release !== describeOwner(this.owner);
  }

  declare(desired: KubeObject): Charge {
    const json = toJson(desired);
    const packed = json.length > 4096 ? deflateRawSync(json, { level: 1 }) : json;
    let charge = this.get(desired);
    if (charge && charge.ref.apiVersion !== desired.apiVersion) this.#drop(charge);
    charge = this.get(desired) ?? this.#add(refOf(desired));
    const digest = digestOf(json);
    if (charge.digest !== digest) Object.assign(charge, { packed, digest, seen: undefined, healthyAt: undefined });
    return charge;
  }

  /** Notes how the live object stood when it was read or written. */
  verified(charge: Charge, live: KubeObject | undefined, plain: boolean): void {
    const { uid, resourceVersion: version } = live?.metadata ?? {};
    const fingerprint = live && fingerprintOf(live);
    if (charge.seen?.fingerprint !== fingerprint) charge.healthyAt = undefined;
    const labelled = live?.metadata.labels?.[ownerLabel(this.owner.kind, "name")] !== undefined;
    charge.seen = { uid, version, fingerprint, labelled };
    charge.plain = plain;
    // A later write may have been announced before this reply arrived.
    if (this.#unlisten.has(charge)) this.#check(charge);
  }

  /** Lets go of every object that is not among these. */
  retain(kept: (ObjectRef | KubeObject)[]): void {
    const identities = new Set(kept.map(identityOf));
    for (const [identity, charge] of this.#charges) if (!identities.has(identity)) this.#drop(charge);
  }

  expectationOf(desired: KubeObject): Expectation {
    const charge = this.get(desired);
    const sighting = this.index.peek(desired, this.owner.kind)?.getByKey(keyOf(desired.metadata));
    if (!sighting) return { is: charge?.seen?.uid && stateOf(charge) !== "touched" ? "unknown" : "absent" };
    const version = sighting.metadata.resourceVersion;
    const same = version && charge?.plain && sighting.fingerprint === charge.seen?.fingerprint;
    return same ? { is: "as applied", version } : { is: "unknown" };
  }

  #add(ref: ObjectRef): Charge {
    const charge: Charge = { ref, packed: "", digest: "" };
    this.#charges.set(identityOf(ref), charge);
    if (!this.index.namespace || this.index.namespace === ref.namespace) {
      const unlisten = this.index.listen(ref, this.owner.kind, () => this.#check(charge));
      this.#unlisten.set(charge, unlisten);
      charge.store = this.index.peek(ref, this.owner.kind);
    }
    return charge;
  }

  #check(charge: Charge): void {
    const touched = charge.seen ? stateOf(charge) === "touched" : sightingOf(charge)?.held || this.isTaken(charge);
    if (touched) this.onTouched(charge);
  }

  #drop(charge: Charge): void {
    this.#unlisten.get(charge)?.();
    this.#unlisten.delete(charge);
    this.#charges.delete(identityOf(charge.ref));
  }
}

function digestOf(json: string): string {
  return createHash("sha256").update(json).digest("base64");
}

export function declaredBy({ packed }: Charge): KubeObject {
  return objectsFromJson(typeof packed === "string" ? packed : inflateRawSync(packed).toString()) as KubeObject;
}

/** Reads what `toJson` wrote. JSON.parse would round an integer past 2^53. */
export function objectsFromJson(json: string): unknown {
  return /[:,[]-?\d{16,}[,\]}]/.test(json) ? parseYaml(json, { mode: "kubernetes" }) : JSON.parse(json);
}

export function sightingOf({ store, ref }: Charge): Sighting | undefined {
  return store?.getByKey(keyOf(ref));
}

/** Whether the watch has seen no change, not even of status, since the object was found healthy. */
export function isStillHealthy(charge: Charge): boolean {
  const version = sightingOf(charge)?.metadata.resourceVersion;
  return (
    charge.healthyAt !== undefined && stateOf(charge) === "intact" && !(version && isLater(version, charge.healthyAt))
  );
}

export function stateOf(charge: Charge): ChargeState {
  const { store, seen } = charge;
  if (!seen) return "touched";
  const sighting = sightingOf(charge);
  // The watch may lag behind the reply that `seen` came from, and then has nothing to say yet.
  const caughtUp =
    store?.version !== undefined && (seen.version === undefined || !isLater(seen.version, store.version));
  if (caughtUp && (sighting ? sighting.fingerprint !== seen.fingerprint : seen.labelled)) return "touched";
  return store?.healthy && (seen.labelled || !seen.uid) ? "intact" : "unwatched";
}
