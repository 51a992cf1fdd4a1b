import { useEffect, useRef, useState } from "preact/hooks";
import { reconnections } from "./feed";
import { explain, get, withQuery } from "./http";
import { useStore } from "./store";

export interface Loading<T> {
  data?: T;
  error?: string;
  reload: () => void;
}

/**
 * What `fetcher` gives. It runs again when `key` changes, and also, with the old data still in
 * view, on `reload`, after a reconnection and when `version` changes.
 */
function useFetched<T>(key: string | null, fetcher: () => Promise<T>, version: unknown) {
  const [result, setResult] = useState<{ key?: string; turn: number; data?: T; error?: string }>({
    turn: 0,
  });
  const turns = useRef(0);
  const [reloads, setReloads] = useState(0);
  useEffect(() => {
    if (key === null) return;
    // A slow reply still counts unless a later one overtook it, or a busy page would show nothing.
    const turn = ++turns.current;
    const settle = (found: { data: T } | { error: string }) =>
      setResult((old) => {
        if (old.turn > turn) return old;
        return { key, turn, data: old.key === key ? old.data : undefined, ...found };
      });
    fetcher().then(
      (data) => settle({ data }),
      (error) => settle({ error: explain(error) }),
    );
  }, [key, reloads, version, useStore(reconnections)]);
  const { data, error } = result.key === key ? result : ({} as typeof result);
  return { data, error, reload: () => setReloads((count) => count + 1) };
}

/** GET a path, or nothing while it is null. */
export function useLoad<T>(path: string | null, version?: unknown): Loading<T> {
  return useFetched(path, () => get<T>(path ?? ""), version);
}

export interface Pages<Row> extends Loading<Row[]> {
  /** Fetch one more page. Absent on the last. */
  more?: () => void;
}

const PAGE_ROWS = 50;

/** A paged list, newest first. `field` is where a page has its rows. */
export function usePages<Row>(path: string, version?: unknown, field = "items"): Pages<Row> {
  const [wanted, setWanted] = useState({ path, pages: 1 });
  const pages = wanted.path === path ? wanted.pages : 1;

  async function fetchPages() {
    const rows: Row[] = [];
    let next: number | null = null;
    for (let page = 0; page < pages && (!page || next !== null); page++) {
      const query: string = withQuery(path, { limit: PAGE_ROWS, before: next });
      const reply = await get<Record<string, Row[]> & { next: number | null }>(query);
      rows.push(...(reply[field] ?? []));
      next = reply.next;
    }
    return { rows, last: next === null };
  }

  const { data, error, reload } = useFetched(path, fetchPages, `${pages} ${version}`);
  const more = data && !data.last ? () => setWanted({ path, pages: pages + 1 }) : undefined;
  return { data: data?.rows, error, reload, more };
}
