import type { Inventory } from "../../api/common.ts";
import { messageOf } from "../../api/errors.ts";
import type { HelmRelease } from "../../api/helm-release.ts";
import { fluxKinds } from "../../api/kinds.ts";
import type { Kustomization } from "../../api/kustomization.ts";
import { describe, dig, identityOf, isSecret, type KubeObject, type ObjectRef, refOf } from "../../api/object.ts";
import { concurrently } from "../../apply/concurrently.ts";
import { refsIn } from "../../apply/inventory.ts";
import { asOwner, labelledOwner, ownerKinds } from "../../apply/owner.ts";
import { planChange } from "../../apply/plan.ts";
import { type ApplyPolicy, compileIgnoreRules } from "../../apply/policy.ts";
import { findPrunable } from "../../apply/prune.ts";
import { releasedTarget } from "../../controllers/helm-release/target.ts";
import type { KubeClient } from "../../kube/client.ts";
import { unserved } from "../../kube/errors.ts";
import { stillServed } from "../../releases/objects/manifest.ts";
import { Storage } from "../../releases/storage/storage.ts";
import { listAt } from "../sources/generated.ts";
import { placeholder } from "../walk/configs.ts";
import { isOwner } from "../walk/index.ts";
import { type Declared, toText, type Unit, type Units } from "../walk/unit.ts";
import type { Walked, Walker } from "../walk/walk.ts";
import { changeCallouts, deletionCallouts, isImagePath } from "./callouts.ts";
import { errorsOf, holdersIn, warningsOf } from "./compare.ts";
import { differences, mask, secretValues, shown, withoutSecretNames } from "./fields.ts";
import type { ObjectChange, Plan } from "./plan.ts";
import { clusterOf, reasonToKeep } from "./retention.ts";

const podChecksum = /^spec\.template\.metadata\.annotations\..*checksum/;

function takesSecrets({ spec }: KubeObject): boolean {
  const references = [...listAt(spec, "valuesFrom"), ...listAt(spec, "postBuild", "substituteFrom")];
  return references.some((reference) => dig(reference, "kind") === "Secret");
}

/** Compares rendered owners with a cluster by dry run. It writes nothing. */
export class ClusterComparison {
  readonly #plan: Plan = { owners: [], errors: [], warnings: [] };
  readonly #owners = new Map<string, Promise<KubeObject | undefined>>();
  readonly #declared: ReturnType<typeof holdersIn>;
  readonly #secrets: string[];

  constructor(
    private readonly client: KubeClient,
    private readonly walker: Walker,
    private readonly walked: Walked,
    /** The same owners, rendered without the value of any Secret. */
    private readonly masked: Units,
  ) {
    this.#declared = holdersIn(walked.units);
    this.#secrets = secretValues(walked.units);
  }

  async of(units: Units): Promise<Plan> {
    const plan = this.#plan;
    for (const { owner, message } of errorsOf(units)) {
      const isHidden = this.#mayQuoteSecrets(units.get(owner));
      plan.errors.push({
        owner,
        message: isHidden ? "it fails to render; kedge check shows why, without its Secrets" : message,
      });
    }
    for (const unit of units.values()) {
      if (unit.error) continue;
      plan.warnings.push(...warningsOf(unit));
      if (clusterOf(unit.owner.object))
        plan.warnings.push({ owner: unit.name, message: "not compared: it deploys to another cluster" });
      else
        await this.#compare(unit).catch((error: unknown) =>
          plan.errors.push({ owner: unit.name, message: messageOf(error) }),
        );
    }
    return withoutSecretNames(plan, units, this.masked);
  }

  async #compare(unit: Unit): Promise<void> {
    const owner = unit.owner.object;
    const { force, ignore } = owner.spec as Kustomization["spec"];
    const rules = ignore ?? (owner.spec as HelmRelease["spec"]).driftDetection?.ignore;
    const policy = {
      owner: asOwner(owner),
      force,
      ignored: compileIgnoreRules(rules, "spec.ignore"),
      secrets: this.#secrets,
    };
    const job = unit.isVolatile && this.walked.jobs.get(unit.name);
    const again = job ? (await this.walker.releases.render(this.walked.side, job, "again")).objects : [];
    const applied = await concurrently([...unit.objects.entries()], ([index, declared]) =>
      this.#applied(unit, declared, policy, again[index]?.object).catch((error: unknown) => {
        const hidden = `${describe(declared.object)}: the dry run failed; the cause may quote a Secret`;
        this.#plan.errors.push({ owner: unit.name, message: this.#mayQuoteSecrets(unit) ? hidden : messageOf(error) });
        return [];
      }),
    );
    const changes = applied.flat();
    const entry = { owner: unit.name, changes };
    const position = this.#plan.owners.length;
    const live = await this.#live(refOf(owner));
    if (live) changes.push(...(await this.#removed(live, owner, false)));
    if (changes.length > 0) this.#plan.owners.splice(position, 0, entry);
  }

  async #applied(
    unit: Unit,
    { object, role }: Declared,
    policy: ApplyPolicy,
    again?: KubeObject,
  ): Promise<ObjectChange[]> {
    if (role === "hook") return [];
    const subject = { object: describe(object), fields: [], callouts: [] };
    const change = await planChange(this.client, object, policy).catch(async (error: unknown) => {
      // Its namespace or its CRD may come with the same change.
      if (
        /namespaces "[^"]*" not found/.test(messageOf(error)) &&
        this.#declared.has(`/Namespace/${object.metadata.namespace}`)
      )
        return undefined;
      const isServed = await this.client.discovery.resource(object).then(Boolean, () => false);
      const isDefined = this.walked.side.index.crds.some((crd) => dig(crd, "spec", "names", "kind") === object.kind);
      if (isServed || !isDefined) throw error;
    });
    if (!change || change.action === "created") return [{ action: "create", ...subject }];
    const { live, result, action } = change;
    if (!live || !result || action === "unchanged" || action === "skipped") return [];
    if (role === "crd" && dig(unit.owner.object, "spec", "upgrade", "crds") !== "CreateReplace") return [];
    const random = new Set(again ? differences(object, again).map(({ path }) => path) : []);
    const isUnknown = (value: unknown): boolean =>
      placeholder.test(
        isSecret(object) && typeof value === "string" ? Buffer.from(value, "base64").toString() : toText(value),
      );
    const usesLookup = this.#usesLookedUpSecret(unit, object);
    const hidesAfter = usesLookup || this.#isFedSecrets(unit);
    const hidesBefore = usesLookup || (await this.#mayHoldSecrets(live, new Set()));
    const fields = differences(live, result)
      .filter(({ path, after }) => !random.has(path) && !isUnknown(after))
      .map((each) => shown(object, each, this.#secrets))
      .map(({ path, before, after }) => ({
        path,
        before: before && hidesBefore && !isImagePath(path) ? mask : before,
        after: after && hidesAfter ? mask : after,
      }));
    const note = action === "replaced" ? "replaced" : undefined;
    return fields.length > 0
      ? [{ action: "change", ...subject, note, fields, callouts: changeCallouts(live, fields) }]
      : [];
  }

  async #removed(
    live: KubeObject,
    owner: KubeObject,
    isDeleted: boolean,
    trail: string[] = [],
  ): Promise<ObjectChange[]> {
    const changes: ObjectChange[] = [];
    for (const ref of await this.#inventoryOf(live)) {
      if (this.#declared.has(identityOf(ref))) continue;
      const object = await findPrunable(this.client, ref, { owner: asOwner(owner) });
      if (!object) continue;
      const note = reasonToKeep({ object }, owner, isDeleted);
      const callouts = note ? [] : deletionCallouts(object);
      changes.push({ action: note ? "orphan" : "delete", object: describe(object), note, fields: [], callouts });
      if (note || !isOwner(object) || clusterOf(object) || trail.includes(describe(object))) continue;
      const inner = await this.#removed(object, object, true, [...trail, describe(object)]);
      if (inner.length > 0) this.#plan.owners.push({ owner: describe(object), changes: inner });
    }
    return changes;
  }

  async #inventoryOf(live: KubeObject): Promise<ObjectRef[]> {
    if (live.kind === "Kustomization") return refsIn(dig(live, "status", "inventory") as Inventory | undefined);
    const target = releasedTarget(live as unknown as HelmRelease);
    if (!target) return [];
    const { latest } = await Storage.open(this.client, target.storageNamespace, target.name);
    return (await stillServed(this.client, latest?.manifest, target.namespace)).map(refOf);
  }

  #isFedSecrets(unit: Unit | undefined): boolean {
    return Boolean(
      unit && (takesSecrets(unit.owner.object) || this.#mayQuoteSecrets(this.walked.units.get(unit.parent ?? ""))),
    );
  }

  #mayQuoteSecrets(unit: Unit | undefined): boolean {
    return Boolean(unit?.foundSecret) || this.#isFedSecrets(unit);
  }

  /** Whether the object would differ had `lookup` found no Secret, in more than the checksums that are masked anyway. */
  #usesLookedUpSecret(unit: Unit, object: KubeObject): boolean {
    if (!unit.foundSecret) return false;
    const twin = this.masked
      .get(unit.name)
      ?.objects.find((each) => identityOf(refOf(each.object)) === identityOf(refOf(object)));
    return !twin || differences(object, twin.object).some(({ path }) => !podChecksum.test(path));
  }

  /** Judged by the owners in the cluster, which a pull request cannot rewrite. An object without one may hold anything. */
  async #mayHoldSecrets(live: KubeObject, seen: Set<string>): Promise<boolean> {
    const [label] = ownerKinds.flatMap((kind) => labelledOwner(live, kind) ?? []).reverse();
    const owner = label && (await this.#live({ ...fluxKinds[label.kind], ...label }));
    if (!owner) return seen.size === 0;
    if (seen.has(describe(owner))) return false;
    if (takesSecrets(owner) || dig(owner, "spec", "decryption")) return true;
    return this.#mayHoldSecrets(owner, seen.add(describe(owner)));
  }

  #live(ref: ObjectRef): Promise<KubeObject | undefined> {
    const owner = this.#owners.get(describe(ref)) ?? this.client.get(ref).catch(unserved);
    this.#owners.set(describe(ref), owner);
    return owner;
  }
}
