import { availableParallelism } from "node:os";
import { MessageChannel, type MessagePort, receiveMessageOnPort, Worker } from "node:worker_threads";
import type { Chart } from "../../render/helm/chart.ts";
import type { ReleaseOrder } from "../walk/release-output.ts";
import type { Output } from "../walk/unit.ts";
import { Press } from "./press.ts";

export interface Request {
  id: number;
  chartId: number;
  /** Sent with a chart's first order. */
  chart?: Chart;
  order: ReleaseOrder;
  /** Whether no further order for the chart is in sight. One that comes after all brings the chart again. */
  isLast: boolean;
}

export interface Reply {
  id: number;
  output: Output;
}

interface Job {
  batch: Batch;
  order: ReleaseOrder;
  resolve(output: Output | Promise<Output>): void;
}

/** The renders of one chart stay on one thread, which compiles its templates and reads its CRDs once. */
interface Batch {
  id: number;
  chart: Chart;
  bytes: number;
  waiting: Job[];
  place?: Helper | "here";
  isSent?: boolean;
}

interface Helper {
  worker: Worker;
  port: MessagePort;
  jobs: Map<number, Job>;
}

export interface WorkshopOptions {
  workerFile: string;
  showSecrets: boolean;
  /** Beside the calling one. */
  threads?: number;
}

/** A thread takes as long to start and warm up as several charts take to render. */
const chartsPerThread = 4;
/** The calling thread hands out work only between its own renders, so the others need some in stock. */
const bytesInStock = 1_000_000;

/** Shares the renders of releases between this thread and others, the largest charts first. */
export class Workshop {
  readonly #press: Press;
  readonly #batches = new Map<Chart, Batch>();
  readonly #helpers: Helper[] = [];
  #threadsLeft: number;
  #jobCount = 0;
  #isWorking = false;

  constructor(private readonly options: WorkshopOptions) {
    this.#press = new Press(options.showSecrets);
    this.#threadsLeft = options.threads ?? Math.min(availableParallelism(), 4) - 1;
    // The first thread starts while the walk still finds its way, when no other work wants its core.
    if (this.#threadsLeft > 0) this.#hire();
  }

  render(chart: Chart, order: ReleaseOrder): Promise<Output> {
    const batch = this.#batches.get(chart) ?? this.#batchFor(chart);
    return new Promise((resolve) => {
      batch.waiting.push({ batch, order, resolve });
      this.#handOut({ expectsMore: true });
      void this.#work();
    });
  }

  close(): void {
    for (const { worker, port } of this.#helpers.splice(0)) {
      port.close();
      void worker.terminate();
    }
  }

  #batchFor(chart: Chart): Batch {
    const bytes = chart.raw.reduce((sum, { data }) => sum + data.length, 0);
    const batch = { id: this.#batches.size, chart, bytes, waiting: [] };
    this.#batches.set(chart, batch);
    if (this.#threadsLeft > 0 && this.#batches.size >= chartsPerThread * (this.#helpers.length + 1)) this.#hire();
    return batch;
  }

  #hire(): void {
    this.#threadsLeft--;
    const { port1: port, port2 } = new MessageChannel();
    const { workerFile, showSecrets } = this.options;
    const workerData = { port: port2, showSecrets };
    const resourceLimits = { maxYoungGenerationSizeMb: 192 };
    const worker = new Worker(workerFile, { workerData, transferList: [port2], resourceLimits });
    const helper = { worker, port, jobs: new Map<number, Job>() };
    port.on("message", (reply: Reply) => {
      this.#take(helper, reply);
      this.#handOut();
    });
    worker.on("error", () => this.#dismiss(helper));
    this.#helpers.push(helper);
  }

  /** What a thread that died had in hand is rendered here, where its cause can show. */
  #dismiss(helper: Helper): void {
    this.#helpers.splice(this.#helpers.indexOf(helper), 1);
    helper.port.close();
    for (const batch of this.#batches.values()) if (batch.place === helper) batch.place = "here";
    for (const job of helper.jobs.values()) job.batch.waiting.push(job);
    void this.#work();
  }

  #take({ jobs }: Helper, { id, output }: Reply): void {
    jobs.get(id)?.resolve(output);
    jobs.delete(id);
  }

  #largestFree(): Batch | undefined {
    const free = [...this.#batches.values()].filter(({ place }) => !place);
    return free.sort((a, b) => b.bytes - a.bytes)[0];
  }

  #handOut({ expectsMore = false } = {}): void {
    for (const helper of this.#helpers) {
      for (let reply = receiveMessageOnPort(helper.port); reply; reply = receiveMessageOnPort(helper.port))
        this.#take(helper, reply.message);
      for (const batch of this.#batches.values()) if (batch.place === helper) this.#send(helper, batch, expectsMore);
      for (let batch = this.#largestFree(); batch && needsWork(helper); batch = this.#largestFree())
        this.#send(helper, batch, expectsMore);
    }
  }

  #send(helper: Helper, batch: Batch, expectsMore: boolean): void {
    batch.place = helper;
    for (let job = batch.waiting.shift(); job; job = batch.waiting.shift()) {
      const id = this.#jobCount++;
      helper.jobs.set(id, job);
      const chart = batch.isSent ? undefined : batch.chart;
      const isLast = !expectsMore && batch.waiting.length === 0;
      helper.port.postMessage({ id, chartId: batch.id, chart, order: job.order, isLast } satisfies Request);
      batch.isSent = !isLast;
    }
  }

  /** Starts once the walk has to wait, and lets it go on between renders. */
  async #work(): Promise<void> {
    if (this.#isWorking) return;
    this.#isWorking = true;
    for (;;) {
      await new Promise(setImmediate);
      this.#handOut();
      const begun = [...this.#batches.values()].find(({ place, waiting }) => place === "here" && waiting.length > 0);
      const batch = begun ?? this.#largestFree();
      const job = batch?.waiting.shift();
      if (!batch || !job) break;
      batch.place = "here";
      const output = this.#press.render(batch.chart, job.order, batch.waiting.length === 0);
      job.resolve(output);
      await output.catch(() => {});
    }
    this.#isWorking = false;
  }
}

function needsWork({ jobs }: Helper): boolean {
  const [, ...later] = jobs.values();
  return later.length < 3 || (later.length < 6 && later.reduce((sum, job) => sum + job.batch.bytes, 0) < bytesInStock);
}
