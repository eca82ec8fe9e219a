interface OwnerReference {
  apiVersion: string;
  kind: string;
  name: string;
  uid: string;
  controller?: boolean;
}

export interface ManagedFieldsEntry {
  manager?: string;
  operation?: string;
  apiVersion?: string;
  time?: string;
  subresource?: string;
  fieldsType?: string;
  fieldsV1?: Record<string, unknown>;
}

export interface ObjectMeta {
  name: string;
  namespace?: string;
  uid?: string;
  resourceVersion?: string;
  generation?: number;
  creationTimestamp?: string;
  deletionTimestamp?: string;
  labels?: Record<string, string>;
  annotations?: Record<string, string>;
  finalizers?: string[];
  ownerReferences?: OwnerReference[];
  managedFields?: ManagedFieldsEntry[];
}

/** What every Kubernetes object has. */
export interface Resource {
  apiVersion: string;
  kind: string;
  metadata: ObjectMeta;
}

/** An object of any kind, with whatever else it holds. */
export type KubeObject = Resource & { [field: string]: unknown };

export interface Condition {
  type: string;
  status: "True" | "False" | "Unknown";
  reason: string;
  message: string;
  lastTransitionTime: string;
  observedGeneration?: number;
}

export interface KindRef {
  apiVersion: string;
  kind: string;
}

export interface ObjectRef extends KindRef {
  name: string;
  namespace?: string;
}

export function refOf({ apiVersion, kind, metadata }: Resource): ObjectRef {
  return { apiVersion, kind, name: metadata.name, namespace: metadata.namespace };
}

export function groupOf(apiVersion: string): string {
  const slash = apiVersion.indexOf("/");
  return slash < 0 ? "" : apiVersion.slice(0, slash);
}

/** `Kind/namespace/name`, as Flux names objects in messages. */
export function describe(subject: ObjectRef | Resource): string {
  const { name, namespace } = "metadata" in subject ? subject.metadata : subject;
  return namespace ? `${subject.kind}/${namespace}/${name}` : `${subject.kind}/${name}`;
}

/** The same for every served version of one object. */
export function identityOf(subject: ObjectRef | Resource): string {
  return `${groupOf(subject.apiVersion)}/${describe(subject)}`;
}

export function isSecret({ apiVersion, kind }: Resource): boolean {
  return kind === "Secret" && apiVersion === "v1";
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** The value at a path of keys, or undefined where the path ends early. */
export function dig(value: unknown, ...path: string[]): unknown {
  let current = value;
  for (const key of path) {
    if (!isRecord(current) || !Object.hasOwn(current, key)) return undefined;
    current = current[key];
  }
  return current;
}

export function conditionsOf(object: Resource): Condition[] {
  const conditions = dig(object, "status", "conditions");
  return Array.isArray(conditions) ? conditions.filter((entry): entry is Condition => isRecord(entry)) : [];
}

export function conditionOf(object: Resource, type: string): Condition | undefined {
  return conditionsOf(object).find((condition) => condition.type === type);
}

/** RFC 3339 to the second, as the API server stores times. */
export function timestamp(date: Date = new Date()): string {
  return `${date.toISOString().slice(0, 19)}Z`;
}
