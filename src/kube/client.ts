import { type KindRef, type KubeObject, type ObjectRef, type Resource, refOf } from "../api/object.ts";
import type { Connection } from "./connection.ts";
import { basePath, Discovery, pathSegment } from "./discovery.ts";
import { absent } from "./errors.ts";
import { type ApiReply, type ApiRequest, type Query, send } from "./request.ts";
import { Transport } from "./transport.ts";

export interface ListOptions {
  /** All namespaces where absent. */
  namespace?: string;
  labelSelector?: string;
  fieldSelector?: string;
  /** Asks for `metadata` alone, which keeps a Secret's values on the server. */
  metadataOnly?: boolean;
  signal?: AbortSignal;
}

export interface WriteOptions {
  fieldManager?: string;
  dryRun?: boolean;
  subresource?: string;
  fieldValidation?: "Ignore" | "Warn" | "Strict";
  /** Asks for a reply with `metadata` alone. */
  metadataOnly?: boolean;
  signal?: AbortSignal;
}

export interface DeleteOptions {
  /** Background by default. */
  propagationPolicy?: "Background" | "Foreground" | "Orphan";
  preconditions?: { uid?: string; resourceVersion?: string };
  gracePeriodSeconds?: number;
  dryRun?: boolean;
}

export interface Page<T> {
  items: T[];
  resourceVersion: string;
}

const patchTypes = {
  merge: "application/merge-patch+json",
  strategic: "application/strategic-merge-patch+json",
  json: "application/json-patch+json",
};

export function metadataAccept(as: "PartialObjectMetadata" | "PartialObjectMetadataList"): string {
  return `application/json;as=${as};g=meta.k8s.io;v=v1,application/json`;
}

/** Reads and writes objects of any kind, as one identity on one cluster. */
export class KubeClient {
  private constructor(
    private readonly transport: Transport,
    readonly discovery: Discovery,
    private readonly identity: Connection["impersonate"],
  ) {}

  static connect(connection: Connection): KubeClient {
    const transport = new Transport(connection);
    const discovery = new Discovery(async <T>(path: string, accept?: string) => {
      return (await send(transport, connection.impersonate, { method: "GET", path, accept })).body as T;
    });
    return new KubeClient(transport, discovery, connection.impersonate);
  }

  get connection(): Connection {
    return this.transport.connection;
  }

  get closed(): boolean {
    return this.transport.closed;
  }

  /** The same connections, acting as another user. */
  impersonating(user: string): KubeClient {
    return new KubeClient(this.transport, this.discovery, { user });
  }

  /** Ends every request of this client and of its impersonating twins. */
  close(): void {
    this.transport.close();
  }

  request<T = unknown>(request: ApiRequest): Promise<ApiReply<T>> {
    return send(this.transport, this.identity, request) as Promise<ApiReply<T>>;
  }

  /** The path of an object, or of a collection where there is no name. A cluster-scoped kind drops the namespace. */
  async pathOf(ref: KindRef & { namespace?: string; name?: string }, subresource?: string): Promise<string> {
    const { plural, namespaced } = await this.discovery.resource(ref);
    if (namespaced && !ref.namespace && ref.name !== undefined) {
      throw new Error(`${ref.kind}/${ref.name} has no namespace`);
    }
    const scope = namespaced && ref.namespace ? `/namespaces/${pathSegment(ref.namespace)}` : "";
    const name = ref.name === undefined ? "" : `/${pathSegment(ref.name)}`;
    return `${basePath(ref.apiVersion)}${scope}/${plural}${name}${subresource ? `/${subresource}` : ""}`;
  }

  /** Undefined where the object does not exist. */
  async get<T extends Resource = KubeObject>(
    ref: ObjectRef,
    { metadataOnly, signal }: Pick<ListOptions, "metadataOnly" | "signal"> = {},
  ): Promise<T | undefined> {
    const accept = metadataOnly ? metadataAccept("PartialObjectMetadata") : undefined;
    const reply = await this.request<T>({ method: "GET", path: await this.pathOf(ref), accept, signal }).catch(absent);
    return reply && withKind(reply.body, ref);
  }

  async list<T extends Resource = KubeObject>(kind: KindRef, options: ListOptions = {}): Promise<T[]> {
    const all: T[] = [];
    for await (const { items } of this.pages<T>(kind, options)) all.push(...items);
    return all;
  }

  async *pages<T extends Resource = KubeObject>(kind: KindRef, options: ListOptions = {}): AsyncGenerator<Page<T>> {
    const { namespace, labelSelector, fieldSelector, metadataOnly, signal } = options;
    const path = await this.pathOf({ apiVersion: kind.apiVersion, kind: kind.kind, namespace });
    const accept = metadataOnly ? metadataAccept("PartialObjectMetadataList") : undefined;
    const query: Query = { labelSelector, fieldSelector, limit: 250 };
    do {
      type List = { items: T[] | null; metadata: { resourceVersion: string; continue?: string } };
      const { body } = await this.request<List>({ method: "GET", path, query, accept, signal });
      const items = (body.items ?? []).map((item) => withKind(item, kind));
      yield { items, resourceVersion: body.metadata.resourceVersion };
      query.continue = body.metadata.continue;
    } while (query.continue);
  }

  async create<T extends Resource = KubeObject>(object: T, options: WriteOptions = {}): Promise<T> {
    const { name, ...collection } = refOf(object);
    const path = await this.pathOf(options.subresource ? { ...collection, name } : collection, options.subresource);
    return (await this.#write<T>({ method: "POST", path, body: object }, options)).body;
  }

  /** Replaces an object; its `resourceVersion`, where set, guards against lost updates. */
  async update<T extends Resource = KubeObject>(object: T, options: WriteOptions = {}): Promise<T> {
    const path = await this.pathOf(refOf(object), options.subresource);
    return (await this.#write<T>({ method: "PUT", path, body: object }, options)).body;
  }

  async patch<T extends Resource = KubeObject>(
    ref: ObjectRef,
    type: keyof typeof patchTypes,
    patch: unknown,
    options: WriteOptions = {},
  ): Promise<T> {
    const path = await this.pathOf(ref, options.subresource);
    return (await this.#write<T>({ method: "PATCH", path, body: patch, contentType: patchTypes[type] }, options)).body;
  }

  /** Server-side apply. It takes conflicting fields over unless `force` is false. */
  async apply<T extends Resource = KubeObject>(
    object: T,
    options: WriteOptions & { force?: boolean } = {},
  ): Promise<{ object: T; created: boolean }> {
    const path = await this.pathOf(refOf(object), options.subresource);
    const query = { force: options.force ?? true };
    const contentType = "application/apply-patch+yaml";
    // An apply refuses unknown fields in any case. Validation would only parse the body again, to find duplicate keys.
    const unvalidated = { ...options, fieldValidation: options.fieldValidation ?? "Ignore" };
    const { status, body } = await this.#write<T>(
      { method: "PATCH", path, query, body: object, contentType },
      unvalidated,
    );
    return { object: body, created: status === 201 };
  }

  /** False where the object was already gone. */
  async delete(ref: ObjectRef, { dryRun, ...options }: DeleteOptions = {}): Promise<boolean> {
    const body = { propagationPolicy: "Background", ...options, dryRun: dryRun ? ["All"] : undefined };
    return (await this.request({ method: "DELETE", path: await this.pathOf(ref), body }).catch(absent)) !== undefined;
  }

  #write<T>(request: ApiRequest, options: WriteOptions): Promise<ApiReply<T>> {
    const { fieldManager = "kedge", fieldValidation, dryRun, signal } = options;
    const query = { ...request.query, fieldManager, fieldValidation, dryRun: dryRun ? "All" : undefined };
    const accept = options.metadataOnly ? metadataAccept("PartialObjectMetadata") : undefined;
    return this.request<T>({ ...request, query, accept, signal });
  }
}

/** Items of built-in lists have no kind, and metadata-only replies have another. */
export function withKind<T extends Resource>(object: T, { apiVersion, kind }: KindRef): T {
  object.apiVersion = apiVersion;
  object.kind = kind;
  return object;
}
