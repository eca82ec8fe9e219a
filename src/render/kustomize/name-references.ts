import { isLeaf, isMap, isNull, type Node, type NodeMap, textOf } from "../patch/node.ts";
import { blaming } from "./build-error.ts";
import type { NameReference } from "./default-fields.ts";
import { changeFields, type FieldSpec, specsByKind } from "./field-spec.ts";
import { Namesakes } from "./namesakes.ts";
import { sortedByType } from "./order.ts";
import { clusterScope, isOfType, type Resource, type TypeFilter } from "./resource.ts";

const fewNamesakes = 8;

type ReferenceField = FieldSpec & { target: TypeFilter };

interface Reference {
  name: string;
  namespace?: string;
  isPair?: boolean;
}

/** An object that a reference could mean, as it is before any reference changes. */
interface Candidate {
  resource: Resource;
  kind: string;
  namespace: string;
}

/** Nearly all builds have the default references, and a small one would spend a tenth of its time sorting them. */
const knownFields = new WeakMap<readonly NameReference[], (resource: Resource) => ReferenceField[]>();

function referenceFields(references: readonly NameReference[]): (resource: Resource) => ReferenceField[] {
  const fieldsOf =
    knownFields.get(references) ??
    specsByKind(
      sortedByType(references, ({ target }) => ({ type: target })).flatMap(({ target, fields }) =>
        fields.map(({ group, version, kind, path }): ReferenceField => ({ group, version, kind, path, target })),
      ),
    );
  knownFields.set(references, fieldsOf);
  return fieldsOf;
}

/** Points the fields that name other objects at the names and namespaces that those objects have ended up with. */
export function followRenames(resources: Resource[], references: readonly NameReference[]): void {
  if (resources.every(({ formerIds }) => formerIds.length === 0)) return;
  const renamed = new RenamedObjects(resources);
  const fieldsOf = referenceFields(references);
  for (const resource of resources) {
    const fields = fieldsOf(resource).filter((field) => isOfType(resource.originalId, field));
    if (fields.length === 0) continue;
    const referrer = new Referrer(resource, renamed);
    blaming(resource.source, () => {
      for (const field of fields) changeFields(resource.object, field, false, (value) => referrer.follow(value, field));
    });
  }
}

function append<T>(index: Map<string, T[]>, key: string, item: T): void {
  const list = index.get(key);
  if (list) list.push(item);
  else index.set(key, [item]);
}

class RenamedObjects {
  private readonly byName = new Map<string, Candidate[]>();
  private readonly byNameAndNamespace = new Map<string, Candidate[]>();
  private readonly searches = new Map<string, Namesakes>();
  /** For each namespace that objects began in, those that they are in now. */
  readonly moves = new Map<string, Set<string>>();

  constructor(resources: Resource[]) {
    for (const resource of resources) {
      const { kind, namespace } = resource.id;
      const origin = resource.originalId.namespace;
      this.moves.set(origin, (this.moves.get(origin) ?? new Set<string>()).add(namespace));
      for (const name of new Set(resource.formerIds.map((id) => id.name))) {
        append(this.byName, name, { resource, kind, namespace });
        append(this.byNameAndNamespace, `${namespace}/${name}`, { resource, kind, namespace });
      }
    }
  }

  /** Where many objects had one name, those that ask the same question about it share one search. */
  namesakes(name: string, question: unknown[], find: () => Resource[]): Namesakes {
    if (this.onceNamed(name).length <= fewNamesakes) return new Namesakes(find());
    const key = JSON.stringify([name, question]);
    const found = this.searches.get(key) ?? new Namesakes(find());
    this.searches.set(key, found);
    return found;
  }

  /** Without namespaces, looks in all of them. */
  onceNamed(name: string, namespaces?: string[]): Candidate[] {
    if (!namespaces) return this.byName.get(name) ?? [];
    return namespaces.flatMap((namespace) => this.byNameAndNamespace.get(`${namespace}/${name}`) ?? []);
  }
}

/** One object's view of the others. */
class Referrer {
  private readonly namespace: string;
  /** Undefined for a cluster-scoped object, which sees every namespace. */
  private readonly visible?: string[];

  constructor(
    private readonly resource: Resource,
    private readonly renamed: RenamedObjects,
  ) {
    this.namespace = resource.id.namespace;
    if (this.namespace !== clusterScope) {
      this.visible = [...new Set([this.namespace, clusterScope, ...subjectNamespaces(resource)])];
    }
  }

  follow(value: Node | undefined, field: ReferenceField): Node | undefined {
    if (Array.isArray(value)) return value.map((item) => this.follow(item, field) ?? item);
    if (isMap(value)) return this.followPair(value, field);
    if (isNull(value)) return undefined;
    const name = this.choose({ name: textOf(value) }, field)?.name;
    return name === textOf(value) ? undefined : name;
  }

  /** A reference with a name and perhaps a namespace, such as a subject or a webhook's service. */
  private followPair(pair: NodeMap, field: ReferenceField): undefined {
    if (!isLeaf(pair.name)) throw new Error(`${this.resource.title}: the reference at ${field.path} has no name`);
    const name = textOf(pair.name);
    const namespace = pair.namespace === undefined ? undefined : textOf(pair.namespace);
    const chosen = this.choose({ name, namespace, isPair: true }, field);
    if (chosen && chosen.name !== name) pair.name = chosen.name;
    if (chosen?.namespace) pair.namespace = chosen.namespace;
  }

  /** The namespace is the one that objects began in, or failing any such object, the one that they are in now. */
  private inNamespace(name: string, namespace: string): Candidate[] {
    const { visible, renamed } = this;
    const movedTo = renamed.moves.get(namespace);
    if (movedTo && (!visible || visible.some((seen) => movedTo.has(seen)))) {
      const candidates = renamed.onceNamed(name, visible ?? (movedTo.size === 1 ? [...movedTo] : undefined));
      return candidates.filter(({ resource }) => resource.originalId.namespace === namespace);
    }
    return !visible || visible.includes(namespace) ? renamed.onceNamed(name, [namespace]) : [];
  }

  private choose({ name, namespace, isPair }: Reference, field: ReferenceField): Resource | undefined {
    const { renamed, visible } = this;
    const types = field.path?.endsWith("roleRef/name") ? [field.target, this.roleType()] : [field.target];
    const find = () =>
      (namespace === undefined ? renamed.onceNamed(name, visible) : this.inNamespace(name, namespace))
        .filter((candidate) => candidate.kind === "ServiceAccount" || this.sharesScope(candidate.namespace))
        .map(({ resource }) => resource)
        .filter(({ formerIds }) => types.every((type) => formerIds.some((id) => isOfType(id, type))));
    const matches = renamed.namesakes(name, [namespace, visible, types], find).closestTo(this.resource);
    const [first] = matches;
    if (matches.every((match) => match.name === first?.name && (!isPair || match.namespace === first.namespace))) {
      return first;
    }
    const titles = matches.map(({ title }) => title).join(" or ");
    throw new Error(`${this.resource.title}: "${name}" at ${field.path} could mean ${titles}`);
  }

  private sharesScope(namespace: string): boolean {
    return !this.visible || namespace === clusterScope || namespace === this.namespace;
  }

  private roleType(): TypeFilter {
    const { roleRef } = this.resource.object;
    return isMap(roleRef) && roleRef.apiGroup !== undefined && roleRef.kind !== undefined
      ? { group: textOf(roleRef.apiGroup), kind: textOf(roleRef.kind) }
      : {};
  }
}

/** A RoleBinding may name service accounts of other namespaces. */
function subjectNamespaces({ kind, object: { subjects } }: Resource): string[] {
  if (kind !== "RoleBinding" || !Array.isArray(subjects)) return [];
  return subjects
    .filter(isMap)
    .filter((subject) => textOf(subject.kind) === "ServiceAccount" && subject.namespace !== undefined)
    .map((subject) => textOf(subject.namespace));
}
