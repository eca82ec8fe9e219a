import { Counter, Gauge, Histogram, type Registry } from "prom-client";
import type { Notice } from "../../notify/notice.ts";
import type { Outbox } from "../../notify/outbox.ts";

const results = ["delivered", "retrying", "rejected", "expired", "overflow"] as const;

export class AlertMetrics {
  readonly #requests: Histogram;
  readonly #deliveries: Counter;

  constructor(registry: Registry, depths: () => ReturnType<Outbox["depths"]>) {
    this.#requests = new Histogram({
      name: "gotk_event_http_request_duration_seconds",
      help: "How long the alert router took to accept an event. Code 429 counts repeats.",
      labelNames: ["code", "handler", "method"],
      registers: [registry],
    });
    this.#deliveries = new Counter({
      name: "kedge_alert_deliveries_total",
      help: "Attempts to deliver an alert, and alerts given up, by result.",
      labelNames: ["namespace", "provider", "result"],
      registers: [registry],
    });
    new Gauge({
      name: "kedge_alert_queue_depth",
      help: "Alerts that are not delivered yet.",
      labelNames: ["namespace", "provider"],
      registers: [registry],
      collect() {
        this.reset();
        for (const { depth, ...labels } of depths()) this.set(labels, depth);
      },
    });
  }

  /** Call the result with the status code. */
  timeEvent(handler: "/" | "in-process"): (code: number) => void {
    const end = this.#requests.startTimer({ handler, method: "POST" });
    return (code) => void end({ code });
  }

  count({ alert, provider }: Pick<Notice, "alert" | "provider">, result: (typeof results)[number]): void {
    this.#deliveries.inc({ namespace: alert.namespace, provider, result });
  }

  /** Providers come and go with short-lived namespaces, and their series would pile up. */
  forget(namespace: string, provider: string): void {
    for (const result of results) this.#deliveries.remove({ namespace, provider, result });
  }
}
