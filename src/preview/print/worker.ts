import { type MessagePort, workerData } from "node:worker_threads";
import type { Chart } from "../../render/helm/chart.ts";
import { Press } from "./press.ts";
import type { Reply, Request } from "./workshop.ts";

const { port, showSecrets } = workerData as { port: MessagePort; showSecrets: boolean };
const press = new Press(showSecrets);
const charts = new Map<number, Chart>();

port.on("message", async ({ id, chartId, chart = charts.get(chartId) as Chart, order, isLast }: Request) => {
  if (isLast) charts.delete(chartId);
  else charts.set(chartId, chart);
  port.postMessage({ id, output: await press.render(chart, order, isLast) } satisfies Reply);
});
