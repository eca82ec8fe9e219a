import { identityOf, type KubeObject, type ObjectRef } from "../../api/object.ts";
import { type ApplyOptions, applyAll } from "../../apply/apply.ts";
import type { Change } from "../../apply/change.ts";
import { type Charge, Custody } from "../../apply/custody.ts";
import type { Drift } from "../../apply/drift.ts";
import { hasHoldAnnotation, isInForce } from "../../apply/holds.ts";
import type { Owner } from "../../apply/owner.ts";
import type { ApplyPolicy } from "../../apply/policy.ts";
import type { WaitLimits } from "../../apply/wait.ts";
import { Slots } from "../../runtime/slots.ts";
import type { Cluster } from "./clusters.ts";
import { Fights } from "./fights.ts";
import type { Finding } from "./findings.ts";
import { inspect, type Scope } from "./inspection.ts";

/** With `off`, drift is not looked for, and only the end of a hold brings the declared state back. */
export type DriftMode = "repair" | "warn" | "off";

export interface Terms {
  cluster: Cluster;
  policy: ApplyPolicy;
  mode: DriftMode;
  /** Whether objects that another owner has taken are looked into even with the mode `off`. */
  seeksRivals?: boolean;
  /** The Helm revision that is kept, as `namespace/name.v1`. */
  release?: string;
  /** For the events of repairs, such as `revision`. */
  metadata?: Record<string, string>;
}

/** What a ward needs of its keeper. */
export interface Warden {
  wake(ward: Ward, after?: number): void;
  findingsChanged(ward: Ward): void;
  /** Whether this process keeps that object for that owner, and so will tell when it lets go. */
  keeps(owner: Owner, ref: ObjectRef): boolean;
  drifted(ward: Ward, outcome: "corrected" | "detected", line: string, change: Change): void;
  /** The owner of the other kind, where that one made this drift and would make it again. */
  opponentOf(ward: Ward, live: KubeObject, drift: Drift): Owner | undefined;
}

/** The running revision of one Kustomization or HelmRelease, kept as declared. */
export class Ward {
  readonly custody: Custody;
  readonly findings = new Map<string, Finding>();
  readonly fights = new Fights();
  /** The digest of the desired state that it holds whole, for the owner to set. */
  revision?: string;
  readonly #lock = new Slots(1);

  constructor(
    public terms: Terms,
    readonly warden: Warden,
  ) {
    this.custody = new Custody(terms.cluster.index, terms.policy.owner, () => warden.wake(this));
  }

  get owner(): Owner {
    return this.terms.policy.owner;
  }

  /** Keeps repairs out while the owner writes. `apply` and `inspect` belong inside it; long waits do not. */
  async exclusive<R>(work: () => Promise<R>): Promise<R> {
    await this.#lock.take();
    try {
      return await work();
    } finally {
      this.#lock.release();
    }
  }

  /** Applies objects as their new declared state. */
  apply(objects: KubeObject[], options: Omit<ApplyOptions, "expect" | "onSettled" | "permit">): Promise<Change[]> {
    return applyAll(this.terms.cluster.client, objects, this.terms.policy, {
      ...options,
      expect: (object) => this.custody.expectationOf(object),
      onSettled: (change) => this.settle(this.custody.declare(change.desired), change, {}),
    });
  }

  /** Takes an object that was applied some other way. Without the reply to that write, the next inspection reads it. */
  adopt(desired: KubeObject, written?: KubeObject): void {
    const charge = this.custody.declare(desired);
    if (!written || hasHoldAnnotation(written)) return;
    this.custody.verified(charge, written, false);
    this.#note(charge, {});
  }

  /** Lets go of every object that is not among these. */
  retain(kept: (KubeObject | ObjectRef)[]): void {
    this.custody.retain(kept);
    for (const [identity, { ref }] of this.findings) if (!this.custody.get(ref)) this.findings.delete(identity);
    this.warden.findingsChanged(this);
  }

  /** Compares objects with their declared state, each alone, and repairs or reports. One failure stops no other. */
  inspect(scope: Scope, limits: WaitLimits, among = this.custody.charges()): Promise<Change[]> {
    return inspect(this, scope, limits, among);
  }

  /** Notes how a change left an object, and what stands between it and its declared state. */
  settle(charge: Charge, change: Change, finding: Omit<Finding, "ref">): void {
    const hold = isInForce(change.hold) ? change.hold : undefined;
    const applied = change.action !== "skipped" && change.action !== "contested";
    const plain = applied && !hold && change.payload === change.desired;
    const rivalry = change.rival && {
      rival: change.rival,
      differs: change.fields.some(({ path }) => !isHelmMark(path)),
    };
    charge.skipped = change.action === "skipped";
    this.custody.verified(charge, change.result, plain);
    // A rival may have let go while this change was being planned, so a new one is asked once more.
    const isNewRival = change.rival && !this.findings.get(identityOf(charge.ref))?.rival;
    const due = isNewRival ? Date.now() + 500 : hold?.until;
    this.#note(charge, { hold, due, ...rivalry, ...finding });
    if (due) this.warden.wake(this, due - Date.now());
  }

  #note({ ref }: Charge, finding: Omit<Finding, "ref">): void {
    const notable = finding.drift || finding.hold || finding.rival;
    if (notable) this.findings.set(identityOf(ref), { ref, ...finding });
    if (notable || this.findings.delete(identityOf(ref))) this.warden.findingsChanged(this);
  }
}

/** Each release puts its own name on an object, however alike the two declare it. */
function isHelmMark([, map, key]: string[]): boolean {
  return map === "annotations" && key?.startsWith("meta.helm.sh/") === true;
}
