import { archiveLimits, checkLimits } from "../../render/archive.ts";
import { digestOf } from "../artifacts/digest.ts";
import { ignoreFileName, ignoreFilter } from "../artifacts/ignore.ts";
import type { BucketClient, BucketObject } from "./client.ts";

export interface Selection {
  bucketName: string;
  prefix?: string;
  ignore?: string;
}

const parallelDownloads = 16;
const maxListed = 10 * archiveLimits.maxFiles;

/** The objects that belong in the artifact, sorted by key. Of their contents only `.sourceignore` is downloaded. */
export async function selectObjects(
  client: BucketClient,
  { bucketName, prefix = "", ignore }: Selection,
): Promise<BucketObject[]> {
  const listed = await listAll(client, bucketName, prefix);
  const mayHaveRules = !ignoreFileName.startsWith(prefix) || listed.some(({ key }) => key === ignoreFileName);
  const rules = mayHaveRules ? await client.get(ignoreFileName) : undefined;
  const ignored = ignoreFilter(rules ? [[ignoreFileName, rules]] : [], ignore);
  const objects = listed.filter(({ key }) => !key.endsWith("/") && key !== ignoreFileName && !ignored(pathOf(key)));

  // No URL can name such a key either: it would ask for another object, perhaps of another bucket.
  const unsafe = objects.find(({ key }) => !key || /(^|\/)\.\.?(\/|$)/.test(key));
  if (unsafe) throw new Error(`the object key '${unsafe.key}' is not a path inside the artifact`);
  const unmarked = objects.find(({ etag }) => !etag);
  if (unmarked) throw new Error(`the store gives no ETag for '${unmarked.key}', so a change to it could not be seen`);
  checkSize(
    objects.length,
    objects.reduce((sum, { size }) => sum + (size || 0), 0),
  );
  return objects.sort((a, b) => Buffer.compare(Buffer.from(a.key), Buffer.from(b.key)));
}

/** Flux's form: the digest of one line for each object, with its key and ETag. */
export function revisionOfObjects(objects: BucketObject[], algorithm?: string): string {
  return digestOf(objects.map(({ key, etag }) => `${key} ${etag}\n`).join(""), algorithm);
}

export async function downloadObjects(client: BucketClient, objects: BucketObject[]): Promise<Map<string, Buffer>> {
  const files = new Map<string, Buffer>();
  const pending = objects.toReversed();
  let size = 0;
  const work = async (): Promise<void> => {
    for (let object = pending.pop(); object; object = pending.pop()) {
      const content = await client.get(object.key);
      if (!content) throw new Error(`the object '${object.key}' was removed while the bucket was being read`);
      const path = pathOf(object.key);
      if (files.has(path)) throw new Error(`two object keys stand for the path '${path}'`);
      size += content.length;
      checkSize(files.set(path, content).size, size);
    }
  };
  try {
    await Promise.all(Array.from({ length: parallelDownloads }, work));
    return files;
  } finally {
    pending.length = 0;
  }
}

async function listAll(client: BucketClient, bucketName: string, prefix: string): Promise<BucketObject[]> {
  const objects: BucketObject[] = [];
  let next: string | undefined;
  do {
    const page = await client.list(prefix, next);
    if (!page) throw new Error(`bucket '${bucketName}' does not exist`);
    for (const object of page.objects) objects.push(object);
    if (objects.length > maxListed) throw new Error(`the bucket lists more than ${maxListed} objects: set spec.prefix`);
    next = page.next;
  } while (next);
  return objects;
}

function pathOf(key: string): string {
  return key.replace(/\/+/g, "/").replace(/^\//, "");
}

function checkSize(count: number, size: number): void {
  checkLimits("the bucket", count, size, "narrow it with spec.prefix or spec.ignore");
}
