import { useEffect, useState } from "preact/hooks";
import { isOwnerKind } from "../../api/kinds.ts";
import { type FleetUpdate, type ObjectUpdate, type Row, states } from "../model.ts";

export type Link = "connecting" | "live" | "stale" | "lost";

export interface Fleet {
  link: Link;
  loaded: boolean;
  /** The most urgent first. */
  rows: Row[];
  byId: ReadonlyMap<string, Row>;
}

/** Follows a stream while the tab is visible: a browser has only six connections to a server for all its tabs. */
function follow<Update>(path: string, onUpdate: (update: Update) => void, onLost?: () => void): () => void {
  let source: EventSource | undefined;
  let retry: number | undefined;
  const close = (): void => {
    source?.close();
    clearTimeout(retry);
  };
  const open = (): void => {
    close();
    if (document.hidden) return;
    source = new EventSource(path);
    source.onmessage = ({ data }) => onUpdate(JSON.parse(data));
    // A browser gives up for good after an error status, such as a proxy's 502 during a restart.
    source.onerror = () => {
      close();
      onLost?.();
      retry = window.setTimeout(open, 1500);
    };
  };
  document.addEventListener("visibilitychange", open);
  open();
  return () => {
    document.removeEventListener("visibilitychange", open);
    close();
  };
}

const { compare } = new Intl.Collator("en", { numeric: true });

function byUrgency(a: Row, b: Row): number {
  return (
    states.indexOf(a.state) - states.indexOf(b.state) ||
    b.flags.length - a.flags.length ||
    Number(isOwnerKind(b.kind)) - Number(isOwnerKind(a.kind)) ||
    compare(a.name, b.name) ||
    compare(a.id, b.id)
  );
}

function updated(fleet: Fleet, { whole, rows, gone, stale }: FleetUpdate): Fleet {
  const byId = new Map(whole ? [] : fleet.byId);
  for (const id of gone) byId.delete(id);
  for (const row of rows) byId.set(row.id, row);
  return { link: stale ? "stale" : "live", loaded: true, byId, rows: [...byId.values()].sort(byUrgency) };
}

export function useFleet(): Fleet {
  const [fleet, setFleet] = useState<Fleet>({ link: "connecting", loaded: false, rows: [], byId: new Map() });
  useEffect(
    () =>
      follow<FleetUpdate>(
        "api/fleet",
        (update) => setFleet((known) => updated(known, update)),
        () => setFleet((known) => ({ ...known, link: "lost" })),
      ),
    [],
  );
  return fleet;
}

export function useDetail(id: string): ObjectUpdate["detail"] {
  const [update, setUpdate] = useState<ObjectUpdate>({});
  useEffect(() => follow(`api/objects/${id}`, setUpdate), [id]);
  return update.detail;
}
