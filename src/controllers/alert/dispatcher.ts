import { join } from "node:path";
import type { Alert } from "../../api/alert.ts";
import { messageOf } from "../../api/errors.ts";
import type { FluxEvent } from "../../api/event.ts";
import { conditionOf, refOf } from "../../api/object.ts";
import type { Provider } from "../../api/provider.ts";
import { readSecret } from "../../kube/secrets.ts";
import { composeNotice } from "../../notify/compose.ts";
import { Rejected } from "../../notify/delivery-error.ts";
import { mergeMetadata } from "../../notify/metadata.ts";
import type { Notice } from "../../notify/notice.ts";
import { Outbox, type Setback } from "../../notify/outbox.ts";
import { isFor, tracksFailures } from "../../notify/provider-types.ts";
import { RepeatLimiter } from "../../notify/repeat-limiter.ts";
import type { Runtime } from "../../runtime/runtime.ts";
import { AlertMetrics } from "./metrics.ts";
import { storedObject } from "./stored-object.ts";

const verdicts: Record<Setback["is"], string> = {
  retrying: "will be tried again",
  rejected: "is dropped",
  expired: "is dropped, being too old to try again",
  overflow: "is dropped",
};

/** Takes an event from the Alert that matched it to that Alert's Provider, and tells the Alert how that went. */
export class Dispatcher {
  readonly metrics: AlertMetrics;
  readonly outbox: Outbox;
  readonly #runtime: Runtime;
  readonly #warnings: RepeatLimiter;

  constructor(runtime: Runtime, folder: string, onDiskError: (error: unknown) => void) {
    this.#runtime = runtime;
    this.#warnings = new RepeatLimiter(runtime.settings.rateLimitInterval);
    this.metrics = new AlertMetrics(runtime.metrics.registry, () => this.outbox.depths());
    this.outbox = new Outbox({
      folder: join(folder, "undelivered"),
      send: (notice, signal) => this.#send(notice, signal),
      onSetback: (notice, setback) => this.#report(notice, setback),
      onDiskError,
    });
  }

  /** Resolves to whether the event was queued. */
  async dispatch(raw: FluxEvent, alert: Alert): Promise<boolean> {
    const { name, namespace = "", uid = "" } = alert.metadata;
    const address = { alert: { name, namespace, uid }, provider: alert.spec.providerRef.name };
    try {
      const provider = this.#providerOf(address);
      const { metadata, conflicts } = mergeMetadata(raw, alert);
      const event = { ...raw, metadata };
      if (provider.spec.suspend || !isFor(provider.spec.type, event)) return false;
      if (tracksFailures(provider.spec.type) && this.#isRepairAmidFailure(event)) return false;
      if (conflicts.length > 0) {
        this.warn(alert, "MetadataAppendFailed", `metadata is set in more than one place: ${conflicts.join(", ")}`);
      }
      await this.outbox.add(await composeNotice(event, alert, provider));
      return true;
    } catch (error) {
      this.#report(address, { is: "rejected", cause: messageOf(error) });
      return false;
    }
  }

  /** An Event on the Alert. Every event may bring the same trouble, so repeats are dropped. */
  warn(alert: Alert, reason: string, message: string): void {
    if (this.#warnings.take({ involvedObject: refOf(alert), severity: "error", message }) > 0) return;
    this.#runtime.events.emit(alert, { severity: "error", reason, message });
  }

  async #send(notice: Notice, signal: AbortSignal): Promise<void> {
    const alert = this.#alertOf(notice);
    // Suspending or deleting an Alert is how a backlog is silenced.
    if (!alert || alert.spec.suspend) return;
    const provider = this.#providerOf(notice);
    if (provider.spec.suspend) return;
    const { deliver } = await import("../../notify/deliver.ts");
    await deliver(notice, provider, (name) => readSecret(this.#runtime.client, notice.alert.namespace, name), signal);
    this.metrics.count(notice, "delivered");
  }

  #report(notice: Pick<Notice, "alert" | "provider">, { is, cause }: Setback): void {
    this.metrics.count(notice, is);
    const alert = this.#alertOf(notice);
    const message = `an alert for Provider '${notice.provider}' ${verdicts[is]}: ${cause}`;
    if (alert) this.warn(alert, "NotificationDispatchFailed", message);
  }

  /** Drift is repaired while the next revision fails, too, and that must not pass for the end of the failure. */
  #isRepairAmidFailure({ reason, involvedObject }: FluxEvent): boolean {
    const object = reason === "DriftCorrected" ? storedObject(this.#runtime, involvedObject) : undefined;
    return object !== undefined && conditionOf(object, "Ready")?.status === "False";
  }

  #alertOf({ alert }: Pick<Notice, "alert">): Alert | undefined {
    return this.#runtime.stores.of<Alert>("Alert").get(alert.namespace, alert.name);
  }

  #providerOf({ alert, provider }: Pick<Notice, "alert" | "provider">): Provider {
    const found = this.#runtime.stores.of<Provider>("Provider").get(alert.namespace, provider);
    if (!found) throw new Rejected(`Provider/${alert.namespace}/${provider} not found`);
    return found;
  }
}
